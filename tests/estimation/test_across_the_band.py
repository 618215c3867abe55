"""The estimates behind the taps, each against a response that is known at every frequency."""

import numpy as np
import pytest
from robustbeam import estimation
from robustbeam.estimation import BandSubspaces, SmoothSignature

BINS, BANDS, FRAMES = 1024, 64, 32
F = np.fft.fftfreq(BINS)
DELAYS = np.array([0.3, -1.33, 0, 0.1, -0.2])
WANTED = np.exp(1j * np.array([0, 0.5, 1, 2, 3.0]))
JAMMER = np.exp(1j * np.array([0, -2, 2.2, 0.2, 1.0]))


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def late(signature, delays=DELAYS, f=F):
    return signature * np.exp(-2j * np.pi * np.outer(f, delays))


def covariances(*sources):
    """Exact, of (response, power) pairs in unit noise."""
    return sum(p * b[:, :, None] * b[:, None].conj() for b, p in sources) + np.eye(5)


def test_filtered_spectra_give_the_convolution_and_the_covariance_keeps_the_level():
    rng = np.random.default_rng(0)
    x, weights = noise(rng, 3, FRAMES * BINS).astype(np.complex64), noise(rng, 3, 9)
    spectra = estimation.tapered_spectra(x.reshape(3, FRAMES, BINS).copy())
    y = estimation.flat_samples(estimation.filtered(spectra, estimation.tap_spectra(weights, BINS)))
    plain = sum(np.convolve(row, w.conj(), "same") for row, w in zip(x, weights, strict=True))
    edge = (BINS - y.shape[1]) // 2
    np.testing.assert_allclose(y, plain.reshape(FRAMES, BINS)[:, edge:-edge], atol=1e-4)
    np.testing.assert_allclose(
        estimation.bin_covariances(spectra).mean(axis=0), np.eye(3), atol=0.02
    )


def two_sources_side_by_side():
    """The wanted one is below 0 Hz, and a jammer above."""
    halves = (
        late(WANTED, 0 * DELAYS) * (F < 0)[:, None],
        late(JAMMER, 0 * DELAYS) * (F >= 0)[:, None],
    )
    bands = BandSubspaces.of(covariances(*((b, 100) for b in halves)), BANDS, 1e6, 1.2)
    return bands, bands.frequencies < 0


def test_a_figure_is_averaged_over_the_bands_of_its_own_source():
    bands, is_wanted = two_sources_side_by_side()
    values = np.random.default_rng(0).random((BANDS, 5))
    means = np.where(is_wanted, values[is_wanted, 0].mean(), values[~is_wanted, 0].mean())
    np.testing.assert_allclose(bands.by_source(values), np.c_[means, values[:, 1:]])


def test_a_source_is_followed_from_one_band_to_the_others_that_it_fills():
    bands, is_wanted = two_sources_side_by_side()
    strongest, seed = np.zeros(BANDS, int), np.arange(BANDS) == BANDS - 5
    assert (bands.connected(strongest, np.ones(BANDS, bool), seed) == is_wanted).all()


def test_a_source_that_turns_within_a_band_is_counted_once_and_gives_the_delays():
    bands = BandSubspaces.of(covariances((late(JAMMER), 1e5)), BANDS, 1e6, 1.2)
    assert (bands.counts >= 2).all()  # Its change across a band stands far above the noise.
    assert bands.is_source.sum(axis=1).tolist() == [1] * BANDS
    against_the_usual = DELAYS - np.delete(DELAYS, 1).mean()
    np.testing.assert_allclose(estimation.relative_delays(bands), against_the_usual, atol=0.005)
    quiet = BandSubspaces.of(covariances((late(JAMMER), 0.1)), BANDS, 1e6, 1.2)
    assert not estimation.relative_delays(quiet).any()


def test_the_weaker_eigenvectors_give_a_lone_sources_response_between_the_bands_too():
    def truth(f):
        return WANTED * (1.1 + 0.1j * np.arange(5) + 0.05 * late(1, [2, -1, 3, -2, 1], f))

    bands = BandSubspaces.of(covariances((truth(F), 100)), BANDS, 1e6, 1.2)
    presumed = SmoothSignature(WANTED, 0.2)
    shares, weaker = bands.shares(presumed.at(bands.frequencies))
    own = bands.evidence(weaker, 0.02)[:, :-1].argmax(axis=1)
    assert not own.any()
    fitted = presumed.fitted(bands.frequencies, bands.precision(shares, own)).at(F)
    expected = truth(F) * (5 / (truth(F) @ WANTED.conj()))[:, None]
    assert np.abs(fitted - expected)[np.abs(F) < 0.45].max() < 0.005
    powers = bands.powers(truth(bands.frequencies), own)
    np.testing.assert_allclose(powers, 100, rtol=0.01)


@pytest.mark.parametrize("is_gaussian", [False, True])
def test_the_score_takes_a_jammer_out_of_a_signature_unless_the_signal_is_gaussian(is_gaussian):
    rng, count = np.random.default_rng(1), FRAMES * BINS
    s = noise(rng, count) if is_gaussian else 1j ** rng.integers(4, size=count)
    x = 10 * (np.outer(WANTED, s) + np.outer(JAMMER, noise(rng, count))) + noise(rng, 5, count)
    spectra = estimation.tapered_spectra(x.astype(np.complex64).reshape(5, FRAMES, BINS))
    bands = BandSubspaces.of(estimation.bin_covariances(spectra), 16, count, 1.2)
    blurred = np.tile(WANTED + 0.2 * JAMMER, (16, 1))
    weights = bands.weights(blurred, np.ones(16))
    precision, measured = estimation.score_signatures(
        spectra, np.ones((16, 5)), weights, bands, blurred
    )
    assert precision.any() != is_gaussian
    if not is_gaussian:
        parts = np.linalg.lstsq(np.c_[WANTED, JAMMER], measured.mean(axis=0), rcond=None)[0]
        assert abs(parts[1] / parts[0]) < 0.02


def test_frost_taps_pass_the_signature_and_null_what_one_tap_cannot():
    b, jammer = late(WANTED, DELAYS / 5), late(JAMMER, DELAYS / 5)
    inside, ones = np.abs(F) < 0.4, np.ones(BINS)
    R = covariances((jammer * inside[:, None], 1e5))
    taps = estimation.frost_taps(R, b, ones, 0 * ones, 33, 1e9)
    response = np.fft.fft(taps.conj(), BINS).T * np.exp(2j * np.pi * 16 * F)[:, None]
    passed = np.sum(response * b, axis=1)[inside]
    assert np.abs(passed / passed.mean() - 1).max() < 0.02
    assert np.mean(np.abs(np.sum(response * jammer, axis=1)[inside]) ** 2) < 1e-7


def test_frost_taps_are_one_where_more_gain_nothing():
    R, b = covariances((late(JAMMER, np.zeros(5)), 1e3)), late(WANTED, np.zeros(5))
    taps = estimation.frost_taps(R, b, np.ones(BINS), np.zeros(BINS), 9, 1e4)
    assert np.flatnonzero(taps.any(axis=0)).tolist() == [4]


def test_the_excess_of_one_tap_is_what_the_known_sources_give():
    b, jammer = late(WANTED, np.zeros(5)), late(JAMMER, DELAYS / 5)
    others = covariances((jammer, 1e3))
    R = others + 30 * b[:, :, None] * b[:, None].conj()
    best = np.linalg.solve(others, b[..., None])[..., 0]
    best /= np.sum(best * b.conj(), axis=1, keepdims=True)
    flat = np.linalg.solve(others.mean(axis=0), WANTED)
    flat /= np.vdot(WANTED, flat)
    least = np.einsum("fm,fmk,fk->", best.conj(), others, best).real / BINS
    truth = (np.vdot(flat, others.mean(axis=0) @ flat).real - least) / (30 + least)
    assert estimation.excess_of(R, best, np.tile(flat, (BINS, 1))) == pytest.approx(truth, rel=0.02)
    assert estimation.flat_excess(R, best) == pytest.approx(truth, rel=0.02)
