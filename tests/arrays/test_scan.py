import numpy as np
import pytest
from robustbeam import Array, RobustbeamError
from robustbeam.arrays._scan import scan
from robustbeam.cli._main import main
from robustbeam.estimation import sample_moments
from robustbeam.recordings._source import Capture
from robustbeam.recordings._writers import open_writer
from robustbeam.simulation import Scene, Source

KRAKEN = Array.kraken(0.38)


def scanned(array, *sources, elevation=0, **settings):
    x, _ = Scene(array, sources[0], sources[1:], **settings).generate(8000)
    return scan(array, *sample_moments([x])[1:], elevation)


@pytest.mark.parametrize("snr_db", [10, 200])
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
def test_directions_and_strengths_are_found(array, truth, snr_db):
    found = scanned(array, *(Source(*source) for source in truth), snr_db=snr_db).sources
    assert len(found) == len(truth)
    for source, (azimuth, power_db) in zip(found, truth, strict=True):
        assert abs((source.azimuth - azimuth + 180) % 360 - 180) < 0.5
        if source.capon_azimuth is None:  # Capon merges sources that MUSIC still parts.
            assert (azimuth, snr_db) == (20, 10)
        else:
            assert abs((source.capon_azimuth - azimuth + 180) % 360 - 180) < 1.5
        assert source.power_db == pytest.approx(power_db, abs=0.5)
        assert source.fit > 0.99


@pytest.mark.parametrize("seed", range(5))
def test_strengths_survive_the_errors_that_make_capon_read_low(seed):
    errors = {"gain_error_db": 1, "phase_error_deg": 8, "seed": seed}
    result = scanned(KRAKEN, Source(40), Source(150, 30), **errors)
    assert [source.azimuth for source in result.sources] == pytest.approx([150, 40], abs=8)
    assert [source.power_db for source in result.sources] == pytest.approx([30, 0], abs=1.5)
    assert result.capon_db.max() < 15


def test_a_raised_source_is_found_at_its_elevation():
    result = scanned(KRAKEN, Source(-120, elevation=50), elevation=50)
    assert result.sources[0].azimuth == pytest.approx(-120, abs=0.3)
    assert result.warnings == []


def test_a_line_reports_the_front_and_warns_of_the_back():
    result = scanned(Array.ula(4), Source(160))
    (source,) = result.sources
    assert [source.azimuth, *source.aliases] == pytest.approx([20, 160], abs=0.2)
    assert ["front from back" in warning for warning in result.warnings] == [True]


def test_wide_spacing_reports_its_grating_lobes():
    result = scanned(Array.ula(4, 0.94), Source(15))
    lobe = np.degrees(np.arcsin(np.sin(np.radians(15)) - 1 / 0.94))
    assert result.sources[0].azimuth == pytest.approx(15, abs=0.2)
    assert result.sources[0].aliases == pytest.approx([-180 - lobe, lobe, 165], abs=0.3)
    assert "grating lobes" in result.warnings[1]


def test_doubtful_results_come_with_a_warning():
    three = (Source(40), Source(150, 30), Source(-80, 15))
    for result, warning in (
        (scanned(KRAKEN, Source(0, -100)), "no signal in common"),
        (scanned(KRAKEN, Source(0), phase_error_deg=90), "fit no direction"),
        (scanned(KRAKEN, *three, Source(0), Source(90)), "at most 4"),
        (scanned(KRAKEN, *three, gain_error_db=1, phase_error_deg=8, seed=3), "as high at 4"),
    ):
        assert warning in " ".join(result.warnings)


def test_what_cannot_be_scanned_is_refused():
    for arguments, reason in (
        ((KRAKEN, np.diag([1.0, 1, 0, 1, 1]), 1000), "Channel 2 is silent"),
        ((KRAKEN, np.eye(5), 10), "20 snapshots"),
        ((KRAKEN, np.eye(5), 1000, 0, 5), "1 to 4 sources"),
        ((KRAKEN, np.eye(5), 1000, 90), "look alike"),
    ):
        with pytest.raises(RobustbeamError, match=reason):
            scan(*arguments)


def first_azimuth(capsys, *arguments):
    assert main(["scan", *map(str, arguments)]) == 0
    return float(capsys.readouterr().out.splitlines()[2].split()[0])


@pytest.mark.parametrize(
    ("array", "flags"),
    [
        (Array.ula(4, 0.4), "--array ULA --spacing 0.4 --frequency 1G"),
        (Array.ula(4, 0.17, 868e6), "--array ula --spacing 17cm --frequency 868M"),
        (Array.uca(6, 0.4), "--array uca --radius 0.4"),
        (Array.uca(6, 0.4, clockwise=True), "--array uca --spacing 0.4 --clockwise"),
        (Array.ura(2, 3), "--array ura --rows 2 --spacing 0.5"),
        (KRAKEN, "--array kraken --radius 0.38"),
    ],
)
def test_the_flags_describe_the_array(array, flags, tmp_path, capsys):
    np.save(tmp_path / "x.npy", Scene(array, Source(35)).generate(4000)[0])
    assert first_azimuth(capsys, tmp_path / "x.npy", *flags.split()) == pytest.approx(35, abs=0.3)


def test_a_recording_with_its_geometry_needs_no_flags_and_can_be_drawn(tmp_path, capsys):
    array, path = Array.kraken("20cm", 6e8), tmp_path / "x.sigmf-meta"
    with open_writer(path, channels=5, frequency=6e8, positions=array.positions) as writer:
        writer.write(Scene(array, Source(-70)).generate(4000)[0])
    found = first_azimuth(capsys, path, "--plot", tmp_path / "scan.svg")
    assert found == pytest.approx(-70, abs=0.3)
    assert f"{found:.1f}°" in (tmp_path / "scan.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("", "needs the geometry"),
        ("--array line", "neither a file nor one of ula"),
        ("--array ula", "needs --spacing"),
        ("--array ula --radius 0.5", "--radius goes only with --array uca or kraken"),
        ("--spacing 0.5", "--spacing goes only with"),
        ("--array uca --radius 0.5 --spacing 0.5", "either --radius or --spacing"),
        ("--array ura --spacing 0.5 --rows 3", "a divisor of the 4"),
        ("--array kraken --radius 0.4", "5 antennas but the recording has 4"),
        ("--array ula --spacing 17cm", "--frequency 433.92M"),
        ("--array x.npy", "array file"),
        ("--array ula --spacing 0.5 --plot x.gif", ".png, .svg"),
    ],
)
def test_wrong_flags_get_one_line(flags, reason, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("x.npy", np.ones((4, 1000), complex))
    assert main(["scan", "x.npy", *flags.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert reason in line


def test_samples_at_another_frequency_are_left_out(tmp_path, capsys):
    array, path = Array.kraken("20cm", 6e8), tmp_path / "x.sigmf-meta"
    with open_writer(path, channels=5, frequency=6e8, positions=array.positions) as writer:
        writer.write(Scene(array, Source(-70)).generate(4000)[0])
        writer.begin(Capture(frequency=4e8))
        writer.write(Scene(array.at(4e8), Source(30, 20)).generate(4000)[0])
    assert first_azimuth(capsys, path) == pytest.approx(-70, abs=0.3)


@pytest.mark.parametrize(
    ("flags", "noted"),
    [("0.4", False), ("25", True), ("0.25 --frequency 433M", True), ("4λ --frequency 1G", False)],
)
def test_a_length_that_may_lack_its_unit_is_pointed_out(flags, noted, tmp_path, capsys):
    np.save(tmp_path / "x.npy", Scene(KRAKEN, Source(0)).generate(1000)[0])
    main(["scan", str(tmp_path / "x.npy"), "--array", "kraken", "--radius", *flags.split()])
    assert ("taken as wavelengths" in capsys.readouterr().err) == noted
