"""Recorders' own files, recordings in parts, and files that are named instead of being read."""

import gzip
import io
import sys
import tarfile

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from recording_files import (
    FREQUENCY,
    RATE,
    cut,
    interleaved,
    read_all,
    refusal,
    samples,
    save_blocks,
    save_linrad,
    save_mat,
    save_mat73,
    save_npy,
    save_raw,
    save_sdriq,
    save_wav_part,
)
from robustbeam import Array, RobustbeamError, open_input
from robustbeam.cli._main import main
from robustbeam.recordings import Capture, level_faults, open_recording
from robustbeam.simulation import Scene, Source

X = samples(2, 3000)
HEARD = Scene(Array.ula(2), Source(20, 15, "noise", samples_per_symbol=8)).generate(40_800)[0] / 50


def tuning(paths, **options):
    with open_recording(paths, **options) as recording:
        return recording.sample_rate, recording.frequency


def parts(folder, starts, names="abc", x=X, **options):
    """Of one second each."""
    pieces = zip(names, np.hsplit(x, 3), starts, strict=True)
    return [save_wav_part(folder / f"{n}.wav", p, at, 1000, **options) for n, p, at in pieces]


def test_parts_are_joined_by_their_times_in_any_order(tmp_path):
    paths = parts(tmp_path, [0.25, 1.26, 2.25])
    assert_array_equal(read_all(paths[::-1]), X)
    recording = open_recording(paths, num_channels=2)
    assert recording.captures == (Capture(0, FREQUENCY),) and "3 parts;" in recording.notes[0]
    assert_array_equal(read_all(paths, num_channels=6), np.vstack(np.hsplit(X, 3)))


def test_a_pause_and_a_retune_between_parts_are_marked(tmp_path):
    paths = parts(tmp_path, [0, 5, 6])
    save_wav_part(paths[2], X[:, 2000:], 6, 1000, frequency=10**6)
    expected = Capture(0, FREQUENCY), Capture(1000, FREQUENCY, gap=True), Capture(2000, 1e6)
    assert open_recording(paths).captures == expected


def test_each_antenna_may_have_its_own_parts(tmp_path):
    for m in (0, 1):
        parts(
            tmp_path, np.arange(3) + 0.02 * (1 - m), [f"rx{m}_{k}" for k in range(3)], X[m : m + 1]
        )
    assert_array_equal(read_all(tmp_path), X)
    (tmp_path / "rx1_1.wav").unlink()
    assert "another channel count" in refusal(tmp_path)


@pytest.mark.parametrize(
    "name",
    [
        "SDRconnect_IQ_20250309_12000{}_7100000HZ",
        "baseband_7100000Hz_12-00-0{}_09-03-2025",
        "rec_2025-03-09T12_00_0{}_000",
    ],
)
def test_parts_whose_times_are_in_their_names(name, tmp_path):
    parts(tmp_path, [None] * 3, map(name.format, range(3)))
    assert_array_equal(read_all(tmp_path), X)


def test_files_without_times_are_told_apart_by_their_samples(tmp_path):
    carrier = 0.1 * np.exp(0.9j * np.arange(HEARD.shape[1]))
    paths = parts(tmp_path, [None] * 3, ["p0", "p1", "p2"], HEARD + carrier)
    np.testing.assert_allclose(read_all(paths), HEARD + carrier, atol=1e-4)
    radios = [save_wav_part(tmp_path / f"r{k}.wav", HEARD * 1j**k) for k in (0, 1)]
    assert "add --num-channels 2" in open_recording(radios).notes[0]
    assert len(read_all(radios)) == 4
    arrays = [save_npy(tmp_path / f"{k}.npy", part) for k, part in enumerate(np.hsplit(X, 2))]
    assert_array_equal(read_all(arrays, num_channels=2), X)


def test_a_truncated_part_ends_the_recording(tmp_path):
    paths = parts(tmp_path, [0, 1, 2])
    cut(paths[1], 800)
    assert "b.wav is truncated" in refusal(paths) and "1900samples" in refusal(paths)
    assert_array_equal(read_all(paths, duration=1900), X[:, :1900])


@pytest.mark.parametrize("kind", [-1, -2, -3, 0])
@pytest.mark.parametrize("channels", [1, 2])
def test_linrad(kind, channels, tmp_path):
    path = save_linrad(tmp_path / "x.raw", X[:channels], kind)
    assert_array_equal(read_all(path, format="cs16"), X[:channels])
    assert tuning(path) == (RATE, FREQUENCY if kind else None)


def test_what_else_a_linrad_header_may_say(tmp_path):
    path = tmp_path / "x.raw"
    assert_array_equal(read_all(save_linrad(path, X, direction=-1)), 1j * X.conj())
    assert "18-bit" in refusal(save_linrad(path, X, mode=5))
    assert "calibration tables" in refusal(save_linrad(path, X, has_tables=1))
    assert "real-valued" in refusal(save_linrad(path, X, mode=0))
    np.array([0, 0, 1, 0, 1, 0, -1, 1] * 9, "<i2").tofile(tmp_path / "faint.cs16")
    assert read_all(tmp_path / "faint.cs16").shape == (1, 36)
    with pytest.raises(RobustbeamError, match="begins with a file's header"):
        piped = io.BytesIO(save_linrad(path, X).read_bytes())
        list(open_input(piped, format="cs16", num_channels=2).chunks())


@pytest.mark.parametrize("ending", [".raw", "z_roof.wav"])
def test_wavviewdx(ending, tmp_path):
    name = f"iq_pcm16_ch2_cf{FREQUENCY}_sr{RATE}_dt20250309-120000{ending}"
    path = save_raw(tmp_path / name, X, "<i2")
    path.with_suffix(".gains").write_bytes(bytes(16))
    assert_array_equal(read_all(tmp_path), X)
    assert tuning(path) == (RATE, FREQUENCY)


@pytest.mark.parametrize(("bits", "start"), [(16, 1_600_000_000), (24, 1_700_000_000_000)])
def test_sdriq(bits, start, tmp_path):
    path = save_sdriq(tmp_path / "x.sdriq", X[0], bits, start)
    assert_array_equal(read_all(path), X[:1])
    assert tuning(path) == (RATE, FREQUENCY)
    path.write_bytes(b"\1" + path.read_bytes()[1:])
    assert "damaged" in refusal(path)


@pytest.mark.parametrize("length", [408, 2040])
def test_blah2(length, tmp_path):
    assert_array_equal(read_all(save_raw(tmp_path / "x.rspduo.iq", X, "<i2")), X)
    for x in (HEARD + 0.1 * np.exp(1.3j * np.arange(40_800)), HEARD):
        path = save_blocks(tmp_path / "x.usrp.iq", x, length)
        assert f"suggest --block-length {length}," in refusal(path, format="cf32", num_channels=2)
    assert_array_equal(read_all(path, block_length=length), HEARD.astype(np.complex64))
    assert "suggest" not in refusal(save_blocks(path, samples(2, 40_800), length))
    assert "only with raw" in refusal(save_npy(tmp_path / "x.npy", X), block_length=length)


def save_digital_rf(folder, x, blocks, dtype="<i2", frequencies=(), **options):
    """`blocks` has the index in time of each block's first sample, by its index in `x`."""
    import digital_rf

    folder.mkdir(parents=True)
    first = 1_700_000_000_000
    settings = {"num_subchannels": len(x), "marching_periods": False, **options}
    with digital_rf.DigitalRFWriter(str(folder), dtype, 2, 1000, first, 1000, 1, **settings) as out:
        for at, part in zip(blocks.values(), np.hsplit(x, list(blocks)[1:]), strict=True):
            out.rf_write(interleaved(part, dtype), at)
    if frequencies:
        (folder / "metadata").mkdir()
        out = digital_rf.DigitalMetadataWriter(str(folder / "metadata"), 2, 1, 1000, 1, "metadata")
        for at, frequency in frequencies.items():
            out.write(first + at, {"center_frequencies": np.full(len(x), frequency)})
    return folder


@pytest.mark.parametrize("dtype", ["<i2", "<f4", "i1"])
def test_digital_rf_without_its_padding(dtype, tmp_path):
    folder = save_digital_rf(tmp_path / "ch0", X, {0: 250}, dtype, {250: 7e6, 1750: 8e6})
    for name in (tmp_path, folder, folder / "drf_properties.h5"):
        assert_array_equal(read_all(name), X)
    recording = open_recording(folder)
    assert (recording.sample_rate, recording.captures) == (
        1e3,
        (Capture(0, 7e6), Capture(1500, 8e6)),
    )
    file = next(folder.glob("*/rf@*"))
    assert "name its folder" in refusal(file)
    cut(file, 900)
    assert "truncated or damaged" in refusal(folder)


def test_digital_rf_channels_are_aligned_by_time(tmp_path):
    gapped = {"is_continuous": False, "compression_level": 1}
    save_digital_rf(tmp_path / "ch0", X[:1], {0: 0}, **gapped)
    kept = np.r_[100:1200, 1500:2900]
    save_digital_rf(tmp_path / "ch1", X[1:, kept], {0: 100, 1100: 1500}, **gapped)
    assert_array_equal(read_all(tmp_path / "ch*"), X[:, kept])
    recording = open_recording(tmp_path)
    assert recording.captures == (Capture(0), Capture(1100, gap=True))
    assert "500 samples" in recording.notes[0]


def test_what_digital_rf_fills_in_is_missing_and_not_clipped(tmp_path):
    folder = save_digital_rf(tmp_path / "ch0", X, {0: 0, 1200: 1500})
    assert_array_equal(read_all(folder), np.insert(X, [1200] * 300, np.nan, axis=1))
    (fault,) = level_faults(open_recording(folder))
    assert "lost: 9.1% of those of channels 0, 1" in fault


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 200), st.integers(1, 40), st.integers(1, 50))
def test_fill_is_found_however_it_is_cut(start, length, size):
    x = X[:, :240].copy()
    x[1, start : start + length] = -1 - 1j
    read = np.hstack(list(open_recording(x).chunks(size)))
    if length >= 16:
        x[1, start : start + length] = np.nan
    assert_array_equal(read, x)


def test_an_overdriven_slow_signal_is_clipped_and_not_filled(tmp_path):
    tone = 3 * np.exp(0.003j * np.arange(9000) + np.array([[0], [1j]]))
    x = np.clip(tone.view(float), -1, 32767 / 32768).view(complex)
    path = save_raw(tmp_path / "x.cs16", x, "<i2")
    np.testing.assert_allclose(read_all(path, num_channels=2), x, atol=1e-4)
    (fault,) = level_faults(open_recording(path, num_channels=2))
    assert "clipped" in fault


def test_h5py_is_asked_for_only_by_the_formats_that_need_it(tmp_path, monkeypatch):
    folder = save_digital_rf(tmp_path / "ch0", X, {0: 0})
    new, old = save_mat73(tmp_path / "new.mat", {"x": X}), save_mat(tmp_path / "old.mat", {"x": X})
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "pip install h5py" in refusal(folder) and "pip install h5py" in refusal(new)
    assert_array_equal(read_all(old), X)


def test_containers_are_named_even_if_they_are_said_to_be_raw(tmp_path):
    data, path = interleaved(X, "<i2").tobytes(), tmp_path / "x.bin"
    with h5py.File(path, "w") as file:
        file["x"] = X
    heads = {"pcap": "d4c3b2a1", "pcap ": "a1b23c4d", "pcapng": "0a0d0d0a", "BLUE": "424c5545"}
    known = {name: bytes.fromhex(head) + data for name, head in heads.items()}
    known |= {"HDF5": path.read_bytes(), "gzip": gzip.compress(data)}
    known["tar"] = tarfile.TarInfo("x").tobuf() + data
    for name, content in known.items():
        path.write_bytes(content)
        assert name in refusal(path) and name in refusal(path, format="cs16", num_channels=2)
    with pytest.raises(RobustbeamError, match="pcapng"):
        list(open_input(io.BytesIO(known["pcapng"]), format="cs16", num_channels=2).chunks())


@pytest.mark.parametrize("save", [save_mat, save_mat73])
def test_several_variables_are_chosen_together(save, tmp_path):
    path = save(tmp_path / "x.mat", {"main": X[0], "noise": X[1], "rate": 2e5})
    assert "--variable main,noise" in refusal(path)
    assert_array_equal(read_all(path, variable="noise, main"), X[::-1])
    assert "twice" in refusal(path, variable="main,main")
    save(path, {"both": X, "third": X[0]})
    assert_array_equal(read_all(path, variable="both[1,:],third"), X[::-1])


def test_names_that_begin_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~places.csv").write_text("x (m),y (m)\n0,0\n0,0.16\n")
    save_npy("~x.npy", HEARD)
    assert (
        main(
            [
                "calibrate",
                "~x.npy",
                "--array",
                "~places.csv",
                "--frequency",
                "915M",
                "-o",
                "~a.toml",
            ]
        )
        == 0
    )
    assert len(Array.load("~a.toml")) == 2


def test_frames_that_repeat_are_not_taken_for_antennas(tmp_path):
    echoes = samples(4, 256) + 0.7 * samples(1, 256, seed=1)
    path = save_npy(tmp_path / "x.npy", np.tile(echoes, (32, 1, 1)))
    assert "--channel-axis 1 for 4 channels" in refusal(path)
