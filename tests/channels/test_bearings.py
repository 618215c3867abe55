"""The directions that a scan gives, and its warnings about them."""

import numpy as np
import pytest
from robustbeam import Array, RobustbeamError
from robustbeam.channels import find_signals
from robustbeam.simulation import Scene, Source

KRAKEN = Array.kraken(0.38)


def scanned(array, *sources, elevation=0, count=None, **settings):
    """Band-filling sources, on short input."""
    x, _ = Scene(array, sources[0], sources[1:], **settings).generate(8000)
    return find_signals([x], array, elevation=elevation, count=count)


def azimuths(scan):
    return [signal.bearing.azimuth for signal in scan.signals]


@pytest.mark.parametrize(("snr_db", "modulation"), [(10, "qpsk"), (200, "qpsk"), (20, "noise")])
@pytest.mark.parametrize(
    ("array", "truth"),
    [
        (KRAKEN, [(150, 30), (-80, 15), (40, 0)]),
        (KRAKEN, [(180, 1), (-10, 0)]),
        (Array.ula(8), [(-40, 20), (26, 3), (20, 0)]),
        (Array.ula(2), [(-25, 0)]),
        (Array.ula(64), [(3, 40), (-60, 0)]),
    ],
)
def test_directions_and_strengths_are_found(array, truth, snr_db, modulation):
    found = scanned(array, *(Source(*each, modulation) for each in truth), snr_db=snr_db).signals
    assert len(found) == len(truth)
    for signal, (azimuth, power_db) in zip(found, truth, strict=True):
        assert abs((signal.bearing.azimuth - azimuth + 180) % 360 - 180) < 0.5
        if signal.bearing.by_capon is not None and azimuth != 20:  # Capon merges 20° with 26°.
            assert abs((signal.bearing.by_capon - azimuth + 180) % 360 - 180) < 1.5
        assert signal.power_db == pytest.approx(power_db, abs=0.5)
        assert signal.bearing.fit > 0.99
        assert signal.bandwidth > 0.95


@pytest.mark.parametrize("seed", range(5))
def test_strengths_survive_the_errors_that_make_capon_read_low(seed):
    errors = {"gain_error_db": 1, "phase_error_deg": 8, "seed": seed}
    result = scanned(KRAKEN, Source(40), Source(150, 30), **errors)
    assert azimuths(result) == pytest.approx([150, 40], abs=8)
    assert [signal.power_db for signal in result.signals] == pytest.approx([30, 0], abs=1.5)


def test_a_raised_source_is_found_at_its_elevation():
    result = scanned(KRAKEN, Source(-120, elevation=50), elevation=50)
    assert azimuths(result) == pytest.approx([-120], abs=0.3)
    assert result.warnings == []


def test_a_line_reports_the_front_and_warns_of_the_back():
    result = scanned(Array.ula(4), Source(160))
    (bearing,) = (signal.bearing for signal in result.signals)
    assert [bearing.azimuth, *bearing.look_alikes] == pytest.approx([20, 160], abs=0.2)
    assert ["front from back" in warning for warning in result.warnings] == [True]


def test_wide_spacing_reports_its_grating_lobes():
    result = scanned(Array.ula(4, 0.94), Source(15))
    lobe = np.degrees(np.arcsin(np.sin(np.radians(15)) - 1 / 0.94))
    assert azimuths(result) == pytest.approx([15], abs=0.2)
    assert result.signals[0].bearing.look_alikes == pytest.approx([-180 - lobe, lobe, 165], abs=0.3)
    assert "grating lobes" in result.warnings[1]


def test_an_array_in_metres_is_steered_at_each_signals_frequency():
    array, rate = Array.ula(4, "10m", 10e6), 8e6
    x = sum(
        Scene(array.at(10e6 + at * rate), Source(50, 0, "tone", offset=at), seed=k).generate(9000)[
            0
        ]
        for k, at in enumerate((-0.35, 0.3))
    )
    assert azimuths(find_signals([x], array, sample_rate=rate)) == pytest.approx([50, 50], abs=0.5)


def test_a_near_transmitter_is_listed_and_said_to_fit_no_direction():
    array = Array.ula(9)
    distances = np.linalg.norm(array.positions - [1, 2, 0], axis=1)
    x, sent = Scene(array, Source(0, -100)).generate(8000)
    x = x + np.outer(np.exp(-2j * np.pi * distances) / distances, sent / np.std(sent))
    result = find_signals([x], array)
    assert [signal.bearing.fit < 0.7 for signal in result.signals] == [True]
    assert "Signal 1 fits no direction well" in " ".join(result.warnings)


def test_doubtful_results_come_with_a_warning():
    three = (Source(40), Source(150, 30), Source(-80, 15))
    twins = [Source(each.azimuth, each.power_db, "noise") for each in three]
    for result, warning in (
        (scanned(KRAKEN, Source(0, -100)), "no signal in common"),
        (scanned(KRAKEN, Source(0), phase_error_deg=90), "fits no direction"),
        (scanned(KRAKEN, *three, Source(0), Source(90)), "at most 4"),
        (scanned(KRAKEN, *twins, gain_error_db=1, phase_error_deg=8, seed=3), "almost as well"),
    ):
        assert warning in " ".join(result.warnings)


def test_a_stated_number_of_sources_overrules_the_count():
    strongest = scanned(KRAKEN, Source(40), Source(150, 30), Source(-80, 15), count=2)
    assert azimuths(strongest) == pytest.approx([150, -80], abs=0.5)
    assert "1 weaker" in strongest.warnings[0]
    faint = (Source(40), Source(-100, -27))
    assert len(scanned(KRAKEN, *faint).signals) == 1
    forced = scanned(KRAKEN, *faint, count=2)
    assert azimuths(forced) == pytest.approx([40, -100], abs=4)
    assert "Only 1 of the 2" in forced.warnings[0]


def test_an_array_that_sees_no_azimuth_is_refused():
    with pytest.raises(RobustbeamError, match="look alike"):
        scanned(KRAKEN, Source(0), elevation=90)
