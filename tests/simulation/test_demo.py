import re
import shlex
import sys

import numpy as np
import pytest
from listening import likeness
from robustbeam import blocks
from robustbeam.cli._main import main
from robustbeam.recordings._open import open_recording
from robustbeam.simulation import Audio
from scipy.io import wavfile


def run_demo(capsys, *arguments):
    assert main(["demo", *arguments]) == 0
    printed = capsys.readouterr().out
    rows = re.findall(r"^  (\S.*?) +(-?\d+\.\d)$", printed, re.MULTILINE)
    return printed, {label: float(value) for label, value in rows}


def samples_of(path):
    with open_recording(path) as recording:
        return recording.read(0, recording.samples)


def like_the_tune(path):
    rate, heard = wavfile.read(path)
    return likeness(heard, rate, Audio.tune())


def test_without_gnuradio_it_beats_the_baselines_and_its_advice_works(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delitem(sys.modules, "robustbeam.blocks._replay", raising=False)
    monkeypatch.delitem(vars(blocks), "replay", raising=False)
    monkeypatch.setitem(sys.modules, "gnuradio", None)
    printed, sinr = run_demo(capsys, "-o", "my demo")
    assert "library alone" in printed
    assert sinr["one antenna"] < sinr["fixed beam"] < -10
    assert sinr["RCCM-MCG on the whole band, untuned"] < 5
    ours = sinr["RCCM-MCG (the default)"]
    assert sinr["loaded SMI"] + 3 < ours
    assert ours == pytest.approx(sinr["optimum (knows the truth)"], abs=1)
    # The tune is 5 dB above the noise of 250 kHz, of which the channel's filter passes about 16.
    assert ours == pytest.approx(5 + 10 * np.log10(5 * 250 / 16), abs=2)
    for picture in ("demo.png", "scan.png", "cleaned.png"):
        assert (tmp_path / "my demo" / picture).stat().st_size > 10_000
    assert like_the_tune("my demo/one-antenna.wav") < 0.1
    assert like_the_tune("my demo/beamformed.wav") > 0.98

    one, cleaned = map(int, re.findall(r"(\d+) of 200$", printed, re.MULTILINE))
    assert one < 10 and cleaned > 180

    signals = [line.split() for line in re.findall(r"^\d +43\d\.\d+ .*", printed, re.MULTILINE)]
    assert len(signals) == 8  # The tune, its jammer and six other stations.
    assert sum(abs(float(signal[1]) - 433.97) < 1e-3 for signal in signals) == 2

    advice = re.findall(r"^  robustbeam .*", printed, re.MULTILINE)
    assert advice[-2:] == printed.splitlines()[-2:]
    for command in advice:
        assert main(shlex.split(command)[1:]) == 0
    again, first = samples_of("out.sigmf-meta"), samples_of("my demo/beamformed.sigmf-meta")
    assert np.linalg.norm(again - first) < 1e-3 * np.linalg.norm(first)


@pytest.mark.gnuradio
def test_with_gnuradio_a_flowgraph_gives_the_same(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    _, sinr = run_demo(capsys, "--output=-like a flag")
    in_flowgraph = sinr["the same in a GNU Radio flowgraph"]
    assert in_flowgraph == pytest.approx(sinr["RCCM-MCG (the default)"], abs=0.11)


def test_a_folder_that_cannot_be_made_is_named(tmp_path, capsys):
    (tmp_path / "taken").write_text("mine")
    assert main(["demo", "-o", str(tmp_path / "taken")]) == 1
    assert "Choose another with -o" in capsys.readouterr().err
