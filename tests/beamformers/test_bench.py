"""`robustbeam bench`: its advice and its refusals. No speed is asserted."""

import pytest
import robustbeam as rb
from robustbeam.cli._bench import advice
from robustbeam.cli._main import main
from robustbeam.conversion._resampler import Resampler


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


@pytest.fixture
def timed(monkeypatch):
    """What is timed runs once, at a pretended 12 MS/s. This lists the classes that ran."""
    made = []

    def rate_of(process, x):
        process(x)
        return 12e6

    def spy(kind):
        process = kind.process
        monkeypatch.setattr(kind, "process", lambda *a: made.append(kind) or process(*a))

    for kind in (rb.Cleaner, rb.Separator, rb.RccmMcg, rb.Channel, Resampler):
        spy(kind)
    monkeypatch.setattr("robustbeam.simulation.sustained_rate", rate_of)
    monkeypatch.setattr("robustbeam.cli._bench._LOOP_SAMPLES", 1 << 17)
    return made


@pytest.mark.parametrize(
    ("options", "kinds", "heading", "share"),
    [
        ("--clean --frequency 1090M", {rb.Cleaner}, "2 MHz wide, of up to 0.02 s", "20%"),
        ("--serve --signal-width 100k", {rb.Cleaner, Resampler}, "at 2.048 MS/s", "40%"),
        ("--separate 3 --bandwidth 200k", {rb.Separator, rb.Channel}, "3 source(s)", "20%"),
        ("--separate 2 --serve --output-rate 1M", {rb.Separator, Resampler}, "at 1 MS/s", "60%"),
        ("--serve --algorithm rccm-mcg", {rb.RccmMcg, Resampler}, "rccm-mcg", "40%"),
    ],
)
def test_it_times_the_chain_that_is_asked_for(options, kinds, heading, share, timed, capsys):
    assert main(["bench", "--sample-rate", "2.4M", *options.split()]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert set(timed) == kinds and heading in lines[0]
    assert f"{share} of a core" in lines[-1]
    assert ("adapt_every" in lines[-1]) == (rb.RccmMcg in kinds)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--bandwidth 1k", "--sample-rate"),
        ("--serve", "--sample-rate"),
        ("--taps 999", "2,048"),
        ("--clean --separate 2", "--separate does not go with --clean"),
        ("--separate 2 --taps 9", "--taps does not go with --separate"),
        ("--longest 3s", "only with --clean"),
        ("--output-rate 1M", "only with --serve"),
        ("--serve --taps 3 --sample-rate 2.4M --output-rate 10", "--output-rate"),
    ],
)
def test_what_cannot_be_timed_is_refused(options, words, capsys):
    assert main(["bench", *options.split()]) == 1
    assert words in capsys.readouterr().err


def test_an_impossible_channel_count_is_refused(capsys):
    assert main(["bench", "--num-channels", "500"]) == 1
    assert "128" in capsys.readouterr().err
