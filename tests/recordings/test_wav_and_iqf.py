"""WAV files as SDR programs write them, and the KrakenSDR's frames."""

import struct
import wave

import numpy as np
import pytest
from recording_files import (
    FREQUENCY,
    RATE,
    cut,
    interleaved,
    read_all,
    refusal,
    samples,
    save_iqf,
    save_raw,
    save_wav,
)
from robustbeam.recordings._open import open_recording
from robustbeam.recordings._source import Capture

X = samples()


def patch(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)
    return path


def save_with_wave(path, audio_channels, width, frames):
    with wave.open(str(path), "wb") as file:
        file.setparams((audio_channels, width, RATE, 0, "NONE", ""))
        file.writeframes(frames)
    return path


def test_24_bits(tmp_path):
    numbers = np.random.default_rng(0).integers(-(2**23), 2**23, 400)
    frames = b"".join(int(number).to_bytes(3, "little", signed=True) for number in numbers)
    x = read_all(save_with_wave(tmp_path / "x.wav", 4, 3, frames))
    np.testing.assert_array_equal(x, (numbers / 2**23).view(complex).reshape(-1, 2).T)


def test_big_endian_extensible(tmp_path):
    data = interleaved(X, ">f4").tobytes()
    fmt = struct.pack(">HHIIHHHHII12x", 0xFFFE, 10, RATE, 0, 40, 32, 22, 32, 0, 3)
    header = struct.pack(">4sI4s4sI", b"RIFX", 0, b"WAVE", b"fmt ", len(fmt)) + fmt
    (tmp_path / "x.wav").write_bytes(header + struct.pack(">4sI", b"data", len(data)) + data)
    np.testing.assert_array_equal(read_all(tmp_path / "x.wav"), X)


def test_a_dual_tuner_file_with_its_wrong_sizes_and_extra_chunks(tmp_path):
    path = save_wav(tmp_path / "x.wav", X[:2], "<i2")
    data = patch(path, 32, struct.pack("<H", 4)).read_bytes()
    auxi = struct.pack("<4sI32xI129x", b"auxi", 165, 7_100_000) + b"\0"
    path.write_bytes(data[:36] + auxi + data[36:] + b"LIST\4\0\0\0INFO")
    np.testing.assert_array_equal(read_all(path), X[:2])
    assert (open_recording(path).sample_rate, open_recording(path).frequency) == (RATE, 7.1e6)


def test_the_frequency_in_a_name(tmp_path):
    path = save_wav(tmp_path / "SDRconnect_IQ_20240101_120000_7100000HZ.wav", X[:2])
    assert open_recording(path).frequency == 7.1e6


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF])
def test_a_recorder_that_never_wrote_the_size(size, tmp_path):
    path = patch(save_wav(tmp_path / "x.wav", X, "<i2"), 40, struct.pack("<I", size))
    np.testing.assert_array_equal(read_all(path), X)
    assert "read to its end" in open_recording(path).notes[0]


def test_a_size_that_overflowed_at_4_gb(tmp_path):
    path = patch(save_wav(tmp_path / "x.wav", X[:2], "<i2"), 44 + 2**32 + 7999, b"\0")
    assert open_recording(path).samples == 2**29 + 1000


def test_unfit_wav_files(tmp_path):
    assert "real-valued" in refusal(save_with_wave(tmp_path / "x.wav", 3, 2, bytes(60)))
    mu_law = patch(save_wav(tmp_path / "x.wav", X, "u1"), 20, struct.pack("<H", 7))
    assert "unknown datatype" in refusal(mu_law)


def test_a_header_counts_for_more_than_a_name(tmp_path):
    np.testing.assert_array_equal(read_all(save_wav(tmp_path / "x.cf32", X)), X)
    headerless = save_raw(tmp_path / "x.wav", X, "<i2")
    assert "--format" in refusal(headerless)
    np.testing.assert_array_equal(read_all(headerless, format="cs16", num_channels=5), X)


def test_only_synchronised_data_frames_are_kept(tmp_path):
    parts = np.split(X, 5, axis=1)
    loud = np.full((5, 64), 99)
    retuned = {"rf_center_freq": 868_000_000}
    frames = [
        (parts[0], 7, {}),
        (parts[1], 8, {"adc_overdrive_flags": 0b100}),
        (loud, 9, {"frame_type": 3, "noise_source_state": 1}),
        (loud[:, :0], 10, {"frame_type": 1}),
        (loud, 11, {"iq_sync_flag": 0}),
        (parts[2], 12, retuned),
        (parts[3], 13, retuned),
        (parts[4], 15, retuned),
    ]
    for x, index, fields in frames:
        save_iqf(tmp_path / f"rec_{index}.iqf", x, index, **fields)
    np.testing.assert_array_equal(read_all(tmp_path), X)
    recording = open_recording(tmp_path)
    assert recording.sample_rate == RATE
    gaps = (Capture(400, 868e6, gap=True), Capture(800, 868e6, gap=True))
    assert recording.captures == (Capture(0, FREQUENCY), *gaps)
    assert "3 calibration" in recording.notes[0] and "channel(s) [2]" in recording.notes[1]
    assert "only calibration" in refusal(tmp_path / "rec_9.iqf")


@pytest.mark.parametrize("surplus", [0, 1 << 18])
def test_frames_joined_into_one_file(surplus, tmp_path):
    frames = [
        save_iqf(tmp_path / "frame.iqf", part, index, surplus).read_bytes()
        for index, part in enumerate(np.split(X, 4, axis=1))
    ]
    path = tmp_path / "all.iqf"
    path.write_bytes(b"".join(frames))
    np.testing.assert_array_equal(read_all(path), X)
    assert "--duration 750samples" in refusal(cut(path, surplus + 8))


def test_frames_of_two_recordings(tmp_path):
    paths = [save_iqf(tmp_path / "1.iqf", X, 1), save_iqf(tmp_path / "2.iqf", X[:4], 2)]
    assert "another channel count" in refusal(paths)
    assert ".iqf files alone" in refusal([paths[0], save_wav(tmp_path / "x.wav", X)])
