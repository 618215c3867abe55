"""The filter bank and the floor's whitener, against plain NumPy."""

import numpy as np
import pytest
from bands import Band, level_db, new_cleaner, noise
from robustbeam import kernels
from robustbeam.kernels._lane_memory import aligned

FRAMES = 12


def hops_without_a_mean(bins):
    x = noise(np.random.default_rng(bins), 2, FRAMES, bins // 2)
    return (x - x.mean(axis=2, keepdims=True)).reshape(2, -1).astype(np.complex64)


def spectra_of(x, bins):
    analysis = kernels.Analysis(2, bins, FRAMES, 100)
    analysis.connect([row.ctypes.data for row in x])
    analysis.take(0, 77)
    analysis.take(77, x.shape[1] - 77)
    analysis.transform()
    return analysis.spectra


@pytest.mark.parametrize("bins", [64, 192, 320, 2048])
def test_the_spectra_are_those_of_windowed_frames(bins):
    x, hop = hops_without_a_mean(bins), bins // 2
    window = np.sin(np.pi / 2 * np.sin(np.pi * (np.arange(bins) + 0.5) / bins) ** 2)
    padded = np.pad(x, ((0, 0), (hop, 0)))
    frames = np.array([padded[:, k * hop : k * hop + bins] for k in range(FRAMES)])
    expected = np.fft.fftshift(np.fft.fft(frames * window), axes=2)
    assert level_db(spectra_of(x, bins) - expected) < level_db(expected) - 120


@pytest.mark.parametrize("bins", [64, 192, 320, 2048])
def test_the_inverse_gives_the_stream_back_half_a_frame_late(bins):
    x, synthesis = hops_without_a_mean(bins), kernels.Synthesis(bins, FRAMES)
    synthesis.spectra[:], y = spectra_of(x, bins)[:, 1], aligned(x.shape[1:], np.complex64)
    synthesis.run(FRAMES, y.ctypes.data)
    assert level_db(y[bins // 2 :] - x[1, : -bins // 2]) < -120


def test_where_no_signal_is_the_weights_are_those_of_power_inversion():
    band = Band(5, seconds=1)
    x = band.noise * np.array([[1], [1.2], [3], [10], [1]]) + band.jammer + band.source(45)
    cleaner = new_cleaner(x)
    cleaner.learn_noise(x)
    floor = cleaner._band.floor()
    column = np.linalg.inv(x @ x.conj().T)[:, floor.reference]
    best, ours = column / column[floor.reference], floor.weights.mean(axis=0)
    assert level_db((ours - best).conj() @ x) < level_db(best.conj() @ x) - 20
