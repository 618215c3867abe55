"""The frame around the subcommands, the recording options, and `robustbeam info`."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recording_files import each_channel, save_npy, save_raw, save_sigmf
from robustbeam import Array, RobustbeamError, __version__
from robustbeam.cli._main import COMMANDS, main
from robustbeam.cli._recording_options import parse_channels
from robustbeam.receiving import parse_time
from robustbeam.simulation import Scene, Source

N = 1 << 16


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]


def one_source(snr_db=20):
    return np.exp(1j * np.arange(4))[:, None] * noise(N, seed=1) + noise(4, N) / 10 ** (snr_db / 20)


@pytest.fixture
def info(tmp_path, capsys):
    def run(recording, *options):
        if isinstance(recording, np.ndarray):
            recording = [save_npy(tmp_path / "x.npy", recording)]
        assert main(["info", *map(str, recording), *options]) == 0
        head, table = capsys.readouterr().out.split("\n\n")
        rows = {line[:13].strip(): line[13:] for line in head.splitlines()}
        return rows, [line.split() for line in table.splitlines()[1:]]

    return run


@pytest.mark.parametrize("command", [[], ["run"], ["info"]])
def test_help_imports_nothing_heavy(command):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "robustbeam", *command, "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "usage: robustbeam" in result.stdout and "argparse" in imported
    assert not imported & {"numba", "matplotlib", "scipy", "sigmf", "h5py"}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: robustbeam {command}" in capsys.readouterr().out


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"robustbeam {__version__}\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["inf"], "invalid choice"),
        (["info"], "required: IN"),
        (["info", "x", "--freq", "1M"], "unrecognized"),
        (["info", "x", "--frequency", "433,92M"], "decimal point"),
        (["info", "x", "--start", "-1e3"], "cannot be negative"),
        (["info", "x", "--channels", "a"], "0,1,3"),
    ],
)
def test_a_mistake_in_the_options_is_one_line(arguments, cause, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize("name", ["absent.npy", "two\nlines", "x" * 300, "nul\0", "\x1b[2J"])
def test_a_missing_file_is_one_line(name, capsys):
    assert main(["info", name]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("robustbeam: error: ") and line.isprintable()


def test_a_broken_installation_points_to_the_doctor(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "robustbeam.cli._info", None)
    assert main(["info", "x"]) == 1
    assert "robustbeam doctor" in capsys.readouterr().err


def test_a_name_in_a_legacy_encoding_can_be_printed(info, tmp_path):
    _, table = info([save_raw(tmp_path / os.fsdecode(b"caf\xe9.cf32"), noise(200))])
    assert table[0][-1].endswith(".cf32")


def test_times_and_channels_as_people_type_them():
    times = [parse_time(text) for text in ("2", "1.5s", "200 ms", "4096samples", "1M Samples")]
    assert times == [2, 1.5, 0.2, 4096, 10**6]
    assert [type(time) for time in times] == [float, float, float, int, int]
    assert parse_channels("0,2-4") == parse_channels("[0, 2, 3, 4]") == [0, 2, 3, 4]
    assert parse_channels("2-0") == [2, 1, 0]


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.text("0123456789,-. esamplkM²", max_size=12), st.sampled_from([parse_time, parse_channels])
)
def test_any_text_is_parsed_or_refused(text, parse):
    try:
        assert np.min(parse(text)) >= 0
    except RobustbeamError as error:
        assert "\n" not in str(error)


def test_info_describes_a_recording(info, tmp_path):
    x = np.array([[1], [0.1], [0.01]]) * np.exp(0.3j * np.arange(24_000))
    x[1, 5:8] = np.nan
    points = [{"point": [0, 0.17 * m, 0]} for m in range(3)]
    capture = {"core:frequency": 433.92e6, "spatial:element_geometry": points}
    rows, table = info([save_sigmf(tmp_path / "x.sigmf-meta", x, captures={0: capture})])
    assert rows["Format"] == "SigMF cf32_le"
    assert rows["Length"] == "24,000 samples, 0.01 s at 2.4 MS/s"
    assert rows["Frequency"] == "433.92 MHz"
    assert rows["Geometry"] == "(0, 0, 0) (0, 0.17, 0) (0, 0.34, 0) m"
    assert [float(row[1]) for row in table] == [0, -20, -40]
    assert [row[4] for row in table] == ["0", "3", "0"]


def test_info_prints_the_channel_order(info, tmp_path):
    paths = each_channel(save_raw, tmp_path, "ch{}.cf32", noise(11, 500))
    _, table = info(sorted(map(str, paths)))
    assert [row[-1] for row in table] == list(map(str, paths))


def test_coherent_recordings(info):
    jammers = [Source(-40, 30, "noise"), Source(100, 30, "fm", samples_per_symbol=50)]
    jammed, _ = Scene(Array.uca(5, 0.4), Source(20), jammers).generate(N)
    bursts = one_source()
    bursts[:, N // 8 :] = noise(4, N - N // 8) / 10
    for x in (one_source(), one_source(snr_db=-10), jammed, bursts):
        assert info(x)[0]["Coherent"].startswith("yes")


def test_a_retune_is_not_taken_for_drift(info, tmp_path):
    x = one_source()
    x[1, N // 2 :] *= -1
    captures = {0: {"core:frequency": 1e8}, N // 2: {"core:frequency": 2e8}}
    rows, _ = info([save_sigmf(tmp_path / "x.sigmf-meta", x, captures=captures)])
    assert rows["Coherent"].startswith("yes") and rows["Frequency"] == "100 MHz, 200 MHz"


@pytest.mark.parametrize(
    ("spoil", "verdict"),
    [
        (lambda row: 0, "channel 2 is silent"),
        (lambda row: 0.3 + 0.1j, "channel 2 is silent"),
        (lambda row: np.nan, "channel 2 is silent"),
        (lambda row: noise(N, seed=5), "channel 2 has no signal in common with channel 0"),
        (lambda row: row * np.exp(2e-4j * np.arange(N)), "channel 2 drifts in phase"),
        (lambda row: np.roll(row, 37), "channel 2 is 37 samples late"),
        (lambda row: np.roll(row, -3), "channel 2 is 3 samples early"),
    ],
)
def test_one_incoherent_channel_is_named_with_its_cause(spoil, verdict, info):
    x = one_source()
    x[2] = spoil(x[2])
    assert info(x)[0]["Coherent"].startswith(f"no; {verdict}")


def test_two_radios_that_are_each_coherent_are_not_one_array(info):
    x = one_source()
    x[2:] *= np.exp(2e-4j * np.arange(N))
    assert info(x)[0]["Coherent"].startswith("no; channel 2, 3 drifts")


@pytest.mark.parametrize("oversampling", [1, 50])
def test_noise_with_dc_offsets_is_not_coherent(oversampling, info):
    x = np.repeat(noise(4, N // oversampling), oversampling, axis=1) + 3
    assert info(x)[0]["Coherent"].startswith("no; channel 1, 2, 3 has no signal in common")


def test_recordings_too_small_to_judge(info):
    assert info(one_source()[:, :50], "--channel-axis", "0")[0]["Coherent"].startswith("too short")
    assert info(one_source()[0])[0]["Coherent"].startswith("one channel")
