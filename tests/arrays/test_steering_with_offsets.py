"""`measure_steering` leaves the receiver's DC offsets out, but not a carrier on its centre."""

import numpy as np
import pytest
from robustbeam import Array, RobustbeamError, measure_steering
from robustbeam.simulation import Scene, Source

LINE = Array.ula(5)
UNEVEN = np.array([[3], [-20j], [9], [1], [12j]])


def heard(source, snr_db=10):
    return Scene(LINE, source, snr_db=snr_db).generate(10_000)[0]


def assert_points_at(azimuth, measured):
    assert abs(np.vdot(LINE.steering(azimuth), measured)) / 5 > 0.999


@pytest.mark.parametrize("offsets", [0.1, 30, UNEVEN])
@pytest.mark.parametrize(
    "source", [Source(40), Source(40, 0, "am", 10), Source(40, 0, "tone", offset=1e-4)]
)
def test_offsets_do_not_move_the_steering_vector(source, offsets):
    assert_points_at(40, measure_steering(heard(source, 20) + offsets))


@pytest.mark.parametrize("snr_db", [0, 20, 200])
@pytest.mark.parametrize("azimuth", [0, 40])
def test_a_bare_carrier_on_the_centre_is_measured_with_a_warning(azimuth, snr_db, caplog):
    assert_points_at(azimuth, measure_steering(heard(Source(azimuth, 0, "tone"), snr_db), LINE))
    assert "may be a bare carrier or only the receiver's DC offsets" in caplog.text


def test_a_loud_constant_that_may_be_a_carrier_is_not_left_out_silently(caplog):
    measure_steering(heard(Source(40)) + UNEVEN)
    assert not caplog.text
    assert_points_at(40, measure_steering(heard(Source(40)) + 10 * LINE.steering(-20)[:, None]))
    assert "may be a bare carrier" in caplog.text


@pytest.mark.parametrize(
    ("power_db", "offsets", "array", "reason"),
    [
        (-100, UNEVEN, None, r"DC offsets \(their sizes differ"),
        (-100, np.array([[1], [1], [-1], [1], [1j]]), Array.ula(5, 0.1), "no plane wave"),
        (-20, 3, None, "No single signal dominates"),
        (0, 0, Array.ula(4), "4 antennas"),
    ],
)
def test_offsets_with_no_clear_signal_are_refused(power_db, offsets, array, reason):
    with pytest.raises(RobustbeamError, match=reason):
        measure_steering(heard(Source(40, power_db)) + offsets, array)
