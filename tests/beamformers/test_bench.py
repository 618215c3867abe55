"""`robustbeam bench`: its advice and its refusals. No speed is asserted."""

import pytest
from robustbeam.cli._bench import advice
from robustbeam.cli._main import main


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        (2.4e6, "adapt_every = 1: about 24%"),
        (9e6, "adapt_every = 2"),
        (15e6, "Barely: 15 MS/s takes 79%"),
        (20e6, "too much"),
    ],
)
def test_advice_leaves_headroom(wanted, expected):
    assert expected in advice({1: 10e6, 2: 19e6}, wanted)


def test_it_prints_a_rate_for_each_setting(capsys, monkeypatch):
    monkeypatch.setattr("robustbeam.simulation._timing.sustained_rate.__defaults__", (0.001,))
    assert main(["bench", "--algorithm", "rcmv-mcg", "--sample-rate", "1"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines[3:10]] == ["1", "2", "4", "8", "16", "32", "64"]
    assert "adapt_every = 1" in lines[-1]


def test_a_channel_and_taps_share_the_core(capsys, monkeypatch):
    monkeypatch.setattr("robustbeam.simulation.sustained_rate", lambda *_: 9.6e6)
    assert main(["bench", "--sample-rate", "2.4M", "--bandwidth", "12.5k", "--taps", "9"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "9 taps, behind a channel of 12.5 kHz" in lines[0]
    assert float(lines[3].split()[1]) == pytest.approx(9.6 * 96 / 97, abs=0.05)
    assert lines[-1].startswith("Yes") and "25% of a core" in lines[-1]


@pytest.mark.parametrize(
    ("options", "words"), [("--bandwidth 1k", "--sample-rate"), ("--taps 999", "2,048")]
)
def test_what_cannot_be_timed_is_refused(options, words, capsys):
    assert main(["bench", *options.split()]) == 1
    assert words in capsys.readouterr().err


def test_an_impossible_channel_count_is_refused(capsys):
    assert main(["bench", "--num-channels", "500"]) == 1
    assert "128" in capsys.readouterr().err
