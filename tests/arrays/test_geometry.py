import numpy as np
import pytest
from numpy.testing import assert_allclose
from robustbeam import Array, RobustbeamError, measure_steering, mismatch_from_errors
from robustbeam.arrays._pattern import beam_pattern_db, capon_db
from robustbeam.simulation import Scene, Source

LIGHT = 299_792_458
M = np.arange(5)


def sine_between(a, b):
    return np.sqrt(1 - abs(np.vdot(a, b)) ** 2 / (np.vdot(a, a) * np.vdot(b, b)).real)


def test_a_line_lies_along_y():
    expected = np.exp(2j * np.pi * M * 0.4 * np.sin(np.radians(20)))
    assert_allclose(Array.ula(5, 0.4).steering(20), expected)


def test_the_papers_angle_is_azimuth_plus_ninety():
    assert_allclose(Array.ula(5).steering(3), np.exp(-1j * np.pi * M * np.cos(np.radians(93))))


def test_steering_is_the_phase_of_a_distant_transmitter():
    positions = np.random.default_rng(0).uniform(-1, 1, (6, 3))
    ahead_left_and_up = 1e7 * np.array([1, 1, np.sqrt(2)])
    distances = np.linalg.norm(ahead_left_and_up - positions, axis=1)
    arriving = np.exp(-2j * np.pi * (distances - 2e7) * 300e6 / LIGHT)
    assert_allclose(Array(positions, "300M").steering(45, 45), arriving, atol=1e-5)


def test_a_kraken_is_numbered_clockwise_from_boresight():
    expected = np.exp(2j * np.pi * 0.38 * np.cos(np.radians(40 + 72 * M)))
    assert_allclose(Array.kraken(0.38).steering(40), expected)
    assert_allclose(Array.uca(5, 0.38).steering(-40), expected)


def test_a_circles_spacing_is_the_chord():
    first, second = Array.kraken(spacing="20cm").positions[:2]
    assert np.linalg.norm(first - second) == pytest.approx(0.2)


def test_a_panel_is_numbered_row_by_row():
    assert Array.ura(2, 3, 1).positions.tolist() == [[0, y, z] for z in (0, 1) for y in (0, 1, 2)]


def test_every_way_to_give_a_length_agrees():
    frequency = LIGHT / 0.4
    for array in (
        Array.ula(4, 0.2, frequency),
        Array.ula(4, "0.5λ", frequency),
        Array.ula(4, "20cm").at(frequency),
        Array.ula(4, "10cm", frequency).at(2 * frequency),
        Array.ula(4, "0.5").at("1G"),
    ):
        assert_allclose(array.steering(33), Array.ula(4, 0.5).steering(33))


def test_many_angles_give_columns():
    array = Array.kraken(0.3)
    assert_allclose(array.steering([10, 20], 5)[:, 1], array.steering(20, 5))


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: Array.ula(1), "from 2 to 128"),
        (lambda: Array.ula(10**12), "from 2 to 128"),
        (lambda: Array.ula(4.5), "whole number"),
        (lambda: Array.ura(-2, -2), "whole number"),
        (lambda: Array.ula(4, 0), "above zero"),
        (lambda: Array.kraken(), "radius or its spacing"),
        (lambda: Array.kraken(0.3, spacing=0.3), "one of the two"),
        (lambda: Array([0, 0.5]), r"one \(x, y\)"),
        (lambda: Array([(0, 0), (0,)]), r"one \(x, y\)"),
        (lambda: Array([(0, 0), (0, np.nan)]), "finite"),
        (lambda: Array([(1, 1), (1, 1)]), "same point"),
        (lambda: Array([(0, 0), (0, 1)], unit="cm"), "'wavelengths' or 'metres'"),
        (lambda: Array.ula(4, "17cm").steering(0), "centre frequency"),
        (lambda: Array.ula(4).steering(None), "azimuth"),
        (lambda: Array.ula(4).steering(0, 91), "elevation"),
        (lambda: Array.ula(4).steering([0, 1], [0, 1, 2]), "as many"),
        (lambda: mismatch_from_errors(Array.ula(4), 0, phase_deg=-1), "phase_deg"),
    ],
)
def test_refusals_name_the_cause(make, reason):
    with pytest.raises(RobustbeamError, match=reason):
        make()


def test_a_measured_steering_vector_is_the_true_response():
    scene = Scene(Array.kraken(0.38), Source(40), snr_db=0, gain_error_db=2, phase_error_deg=90)
    x, _ = scene.generate(40_000)
    x[2, 100] = np.nan
    measured = measure_steering(x)
    assert sine_between(measured, scene.response()) < 0.02
    assert np.linalg.norm(measured) ** 2 == pytest.approx(5)
    assert np.angle(measured[0]) == pytest.approx(0)
    assert_allclose(measure_steering(iter(np.array_split(x, 7, axis=1))), measured)
    assert_allclose(measure_steering(list(x)), measured)


def test_no_steering_vector_is_measured_from_unfit_samples():
    array = Array.ula(4)
    noise, _ = Scene(array, Source(0, -100)).generate(5000)
    two, _ = Scene(array, Source(0), [Source(30)]).generate(5000)
    for x, reason in (
        (noise * [[30], [1], [1], [1]], "No single signal"),
        (two, "No single signal"),
        (0 * two, "only zeros"),
        (np.nan * two, "no finite"),
        (two[:, :9], "too few"),
        (two.T, "shape"),
        (two.real, "complex"),
        (None, "shape"),
    ):
        with pytest.raises(RobustbeamError, match=reason):
            measure_steering(x)


def test_mismatch_of_a_pointing_error_has_the_closed_form():
    phase = np.pi * np.sin(np.radians(5))
    cosine = np.sin(4 * phase) / (8 * np.sin(phase / 2))
    found = mismatch_from_errors(Array.ula(8), 0, pointing_deg=5)
    assert found == pytest.approx(np.sqrt(1 - cosine**2))
    assert mismatch_from_errors(Array.ula(8), 0) < 1e-7


def test_mismatch_covers_nineteen_arrays_in_twenty():
    array = Array.kraken(0.38)
    mismatch = mismatch_from_errors(array, 40, phase_deg=8, gain_db=1)
    scenes = (Scene(array, Source(40), (), 0, 1, 8, seed) for seed in range(1000))
    covered = np.mean([sine_between(array.steering(40), s.response()) < mismatch for s in scenes])
    assert covered == pytest.approx(0.95, abs=0.025)


def test_the_pattern_of_a_fixed_beam_has_its_first_null_where_it_should():
    array = Array.ula(4)
    peak, null = beam_pattern_db(array, array.steering(0) / 4, [0, 30])
    assert peak == pytest.approx(0, abs=1e-9)
    assert null < -200


def test_capon_reads_a_sources_power_and_stays_finite():
    array = Array.ula(4)
    a = array.steering(20)
    assert capon_db(array, 100 * np.outer(a, a.conj()), 20) == pytest.approx(20, abs=0.01)
    for covariance in (np.zeros((4, 4)), np.full((4, 4), np.nan), np.ones((4, 4))):
        assert np.isfinite(capon_db(array, covariance, [0, 10])).all()
