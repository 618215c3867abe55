"""`robustbeam scan`: its options, what it prints, and the command that it ends with."""

import itertools
import json
import shlex

import numpy as np
import pytest
from kraken_server import KrakenServer
from robustbeam import Array
from robustbeam.cli._main import main
from robustbeam.recordings._open import open_recording
from robustbeam.recordings._source import Capture
from robustbeam.recordings._writers import open_writer
from robustbeam.simulation import Scene, Source

KRAKEN = Array.kraken(0.38)
CIRCLE = ["--array", "kraken", "--radius", "0.38"]
RATE = 1e6
TONE = Source(40, 0, "tone", offset_hz=-200e3)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def band():
    """A tone under a jammer, another station, and DC offsets."""
    others = [
        Source(150, 20, "noise", offset_hz=-200e3, bandwidth_hz=30e3),
        Source(-70, 10, "noise", offset_hz=300e3, bandwidth_hz=50e3),
    ]
    return Scene(KRAKEN, TONE, others, sample_rate=RATE, dc_offset_db=5).generate(100_000)[0]


def listed(capsys, *arguments):
    assert main(["scan", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def column(found, key):
    return [signal[key] for signal in found["signals"]]


def first_azimuth(capsys, *arguments):
    (azimuth,) = column(listed(capsys, *arguments), "azimuth_deg")
    return azimuth


def test_the_json_keeps_its_form(band, capsys):
    np.save("x.npy", band)
    found = listed(capsys, "x.npy", *CIRCLE, "--sample-rate", "1M", "--frequency", "433M")
    assert found.keys() >= {"version", "sample_rate_hz", "centre_hz", "resolution_hz", "warnings"}
    assert (found["version"], found["sample_rate_hz"], found["centre_hz"]) == (1, RATE, 433e6)
    assert found["signals"][2] == {
        "number": 3,
        "frequency_hz": pytest.approx(433.3e6, abs=500),
        "offset_hz": pytest.approx(300e3, abs=500),
        "bandwidth_hz": pytest.approx(50e3, rel=0.15),
        "snr_db": pytest.approx(10 + 15 + 10 * np.log10(20), abs=1),
        "power_dbfs": pytest.approx(10, abs=0.5),
        "time_on": pytest.approx(1, abs=0.02),
        "azimuth_deg": pytest.approx(-70, abs=0.3),
        "fit": pytest.approx(1, abs=0.01),
        "capon_azimuth_deg": pytest.approx(-70, abs=0.5),
        "look_alikes_deg": [],
        "command": found["signals"][2]["command"],
    }
    assert column(found, "azimuth_deg")[:2] == pytest.approx([150, 40], abs=0.5)
    assert ["DC offsets" in note for note in found["notes"]] == [True]


def test_it_needs_neither_a_geometry_nor_a_sample_rate(band, capsys):
    np.save("x.npy", band)
    found = listed(capsys, "x.npy")
    assert column(found, "offset_hz") == pytest.approx([-0.2, -0.2, 0.3], abs=1e-3)
    assert column(found, "azimuth_deg") == column(found, "frequency_hz") == [None] * 3
    assert main(["scan", "x.npy", "--plot", "scan.png"]) == 0
    text = capsys.readouterr().out
    assert all(words in text for words in ("offset, cycles", "--array", "--signal 2"))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("it's here.npy", "--sample-rate 1M --frequency 433M --start 1ms --duration 90ksamples"),
        ("x.npy", "--sample-rate 1M --offset=-200k --bandwidth 100k"),
        ("x.npy", "--channels 0-4 --elevation=-1"),
    ],
)
def test_the_last_line_is_a_command_that_gives_the_jammed_signal(name, options, band, capsys):
    np.save(name, band)
    assert main(["scan", name, *CIRCLE, *options.split()]) == 0
    *table, last = capsys.readouterr().out.splitlines()
    assert max(map(len, table)) <= 100
    program, *arguments = shlex.split(last)
    assert (program, main(arguments)) == ("robustbeam", 0)
    with open_recording(arguments[-1]) as result:
        y = result.read(result.samples // 2, result.samples // 2 - 30)[0]
    spectrum = np.abs(np.fft.fft(y, 64 * len(y))) ** 2
    assert spectrum.max() / len(y) > 0.97 * np.sum(np.abs(y) ** 2)  # It is the tone, alone.


def test_offsets_in_a_channel_are_still_from_the_recordings_centre(band, capsys):
    np.save("x.npy", band)
    tuned = ["x.npy", *CIRCLE, "--sample-rate", "1M", "--frequency", "433M", "--bandwidth", "100k"]
    found = listed(capsys, *tuned, "--tune", "433.29M")
    assert column(found, "offset_hz") == pytest.approx([300e3], abs=1e3)
    for offset in ("0", "700", "20k"):  # The DC offsets are in each of these channels.
        assert listed(capsys, *tuned, "--offset", offset)["signals"] == []


def test_a_radio_is_scanned(band, capsys):
    with KrakenServer(itertools.cycle(np.split(band, 4, axis=1))) as radio:
        found = listed(capsys, radio.url, *CIRCLE, "--duration", "100ksamples")
    assert column(found, "azimuth_deg") == pytest.approx([150, 40, -70], abs=0.5)
    assert radio.url in found["signals"][0]["command"]


def test_the_table_keeps_its_width_with_many_look_alikes(capsys):
    np.save("x.npy", Scene(Array.ula(4, 3), Source(15)).generate(4000)[0])
    line = "--array ula --spacing 3 --sample-rate 2.4M --frequency 2.4G"
    assert main(["scan", "x.npy", *line.split()]) == 0
    row = capsys.readouterr().out.splitlines()[2]
    assert row.endswith("...")
    assert 85 < len(row) <= 100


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
        ("--channels 1", "gives one channel"),
        ("--sources 0", "1 source or more"),
        ("", "silent or constant"),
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
