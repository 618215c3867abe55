"""The filter on each antenna, and the solver of its taps, against NumPy."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from robustbeam.kernels import TapFilter

FADE = 256
quick = settings(derandomize=True, deadline=None, database=None, max_examples=25)


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)).astype(np.complex64)


def filtered(weights, x):
    return sum(np.convolve(row, w.conj())[: len(row)] for row, w in zip(x, weights, strict=True))


def run(kernel, x, one_tap, cuts=()):
    out, edges = np.empty_like(one_tap), [0, *sorted(cuts), len(one_tap)]
    for start, stop in itertools.pairwise(edges):
        rows = [row[start:].ctypes.data for row in x]
        kernel.run(rows, one_tap[start:].ctypes.data, out[start:].ctypes.data, stop - start)
    return out


@quick
@given(st.integers(2, 6), st.integers(2, 340), st.lists(st.integers(0, 2999), max_size=9))
def test_it_is_a_sum_of_convolutions_however_the_stream_is_cut(channels, taps, cuts):
    rng = np.random.default_rng(taps)
    x, one_tap, weights = noise(rng, channels, 3000), noise(rng, 3000), noise(rng, channels, taps)
    outputs = []
    for pieces in ((), cuts):
        kernel = TapFilter(channels, taps)
        kernel.install(weights, bias=2j)
        outputs.append(run(kernel, x, one_tap, pieces))
    np.testing.assert_array_equal(*outputs)
    np.testing.assert_allclose(outputs[0][FADE:], filtered(weights, x)[FADE:] - 2j, atol=1e-3)


@quick
@given(st.integers(2, 600), st.integers(0, 2500))
def test_taps_that_come_late_reach_back_to_the_samples_before_them(taps, idle):
    rng = np.random.default_rng(taps)
    x, weights = noise(rng, 3, 3000), noise(rng, 3, taps)
    silence, outputs = np.zeros(3000, np.complex64), []
    for cuts in ((), range(idle)):
        kernel = TapFilter(3, taps)
        run(kernel, x, silence[:idle], cuts)
        kernel.install(weights)
        outputs.append(run(kernel, x[:, idle:], silence[idle:]))
    np.testing.assert_array_equal(*outputs)
    np.testing.assert_allclose(outputs[0][FADE:], filtered(weights, x)[idle + FADE :], atol=1e-3)


def test_it_fades_evenly_from_the_delayed_beam_to_taps_to_others_and_back():
    x, kernel = np.ones((2, 512), np.complex64), TapFilter(2, 5)
    one_tap, ramp = 3 * x[0], np.minimum(np.arange(1, 513) / FADE, 1)
    np.testing.assert_array_equal(run(kernel, x, one_tap), np.r_[0, 0, one_tap[2:]])
    for before, after in ((3, 10), (10, -5)):
        kernel.install(np.full((2, 5), after / 10))
        np.testing.assert_allclose(
            run(kernel, x, one_tap), before + (after - before) * ramp, atol=1e-5
        )
    kernel.withdraw()
    y = run(kernel, x, one_tap)
    assert (y[0], y[-1]) == (-5, 3) and np.abs(np.diff(y)).max() < 8.01 / FADE


def test_the_beam_stands_in_for_bad_samples_and_for_taps_that_let_a_jammer_in():
    x, kernel = np.ones((3, 2048), np.complex64), TapFilter(3, 5, failure_ratio=2)
    x[0, 500], x[2], x[1, 1024:1280] = np.inf, np.nan, 100
    kernel.install(np.array([[0.1] * 5, [0.1] * 5, [0] * 5]), ceiling=2)
    y = run(kernel, x, np.full(2048, 1j, np.complex64))
    np.testing.assert_allclose(y[498:507], [1, 1, 1j, 1j, 1j, 1j, 1j, 1, 1], atol=1e-6)
    np.testing.assert_array_equal(y[1088:1400], 1j)
    np.testing.assert_allclose(y[1850:], 1, atol=1e-6)
