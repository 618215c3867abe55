"""Several files as one recording, the choice of channels and times, and raw files."""

import numpy as np
import pytest
from recording_files import (
    cut,
    each_channel,
    interleaved,
    read_all,
    refusal,
    samples,
    save_npy,
    save_raw,
    save_wav,
)
from robustbeam.recordings._open import open_recording

X = samples()


@pytest.mark.parametrize(
    "typed",
    [
        [0, 1, 10, 11, *range(2, 10)],  # By a shell in the C locale.
        [0, 10, 11, *range(1, 10)],  # In a locale that ignores punctuation.
    ],
)
def test_a_shell_order_is_put_right(typed, tmp_path):
    x = samples(12)
    paths = each_channel(save_raw, tmp_path, "ch{}.cf32", x)
    np.testing.assert_array_equal(read_all([paths[m] for m in typed]), x)
    np.testing.assert_array_equal(read_all(tmp_path / "ch*.cf32"), x)


def test_an_order_typed_on_purpose_is_kept(tmp_path):
    paths = each_channel(save_raw, tmp_path, "ch{}.cf32", X)
    np.testing.assert_array_equal(read_all([paths[2], paths[0], paths[1]]), X[[2, 0, 1]])
    named = [save_raw(tmp_path / "a10.cf32", X[0]), save_raw(tmp_path / "b2.cf32", X[1])]
    np.testing.assert_array_equal(read_all(named), X[:2])


def test_files_of_several_channels_and_formats_stand_side_by_side(tmp_path):
    paths = [save_wav(tmp_path / "b.wav", X[:2]), save_npy(tmp_path / "a.npy", X[2:])]
    np.testing.assert_array_equal(read_all(paths, channels=[3, 1], num_channels=5), X[[3, 1]])
    assert open_recording(paths, channels=[3, 1]).labels == (f"{paths[1]}[1]", f"{paths[0]}[1]")


def test_cu8_is_centred_as_an_rtl_sdr_is(tmp_path):
    (tmp_path / "x.cu8").write_bytes(bytes([0, 255, 127, 128]))
    np.testing.assert_allclose(read_all(tmp_path / "x.cu8"), [[-1 + 1j, (-1 + 1j) / 255]], 1e-6)


def test_rate_and_frequency_in_an_rtl_433_name(tmp_path):
    path = save_raw(tmp_path / "g001_433.92M_250k.cs8", X[0], "i1")
    recording = open_recording(path)
    assert (recording.frequency, recording.sample_rate) == (433.92e6, 250e3)
    recording = open_recording(path, frequency=868e6, sample_rate=1e6)
    assert (recording.frequency, recording.sample_rate) == (868e6, 1e6)


def test_floats_are_seconds_and_a_range_stops_at_the_end(tmp_path):
    path = save_npy(tmp_path / "x.npy", X)
    part = read_all(path, start=0.25, duration=0.1, sample_rate=1e3)
    np.testing.assert_array_equal(part, X[:, 250:350])
    recording = open_recording(path, start=900, duration=500)
    assert recording.samples == 100
    assert "only 100 of the 500" in recording.notes[0]


@pytest.mark.parametrize(
    ("spare", "cause"), [(80, "unequal lengths"), (77, "partial sample (3 of 8 bytes)")]
)
def test_a_damaged_end_is_refused_with_a_remedy_that_works(spare, cause, tmp_path):
    paths = each_channel(save_raw, tmp_path, "ch{}.cf32", X)
    cut(paths[3], spare)
    message = refusal(paths)
    assert cause in message and "ch3.cf32" in message and "--duration 990samples" in message
    np.testing.assert_array_equal(read_all(paths, duration=990), X[:, :990])
    assert cause in refusal(paths, duration=991)
    np.testing.assert_array_equal(read_all(paths, channels=[0, 1]), X[:2])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"channels": [0, 5]}, "from 0 to 4"),
        ({"channels": [1, 1]}, "different channels"),
        ({"channels": []}, "different channels"),
        ({"num_channels": 4}, "holds 5 channel(s), not 4"),
        ({"num_channels": 0}, "1 to 128"),
        ({"start": 1000}, "has 1000"),
        ({"start": -1}, "--start must be"),
        ({"start": 0.5}, "--sample-rate"),
        ({"duration": 0}, "--duration must be"),
        ({"duration": float("nan"), "sample_rate": 1}, "--duration must be"),
        ({"format": "cs12"}, "cf32, cf64, cs16, cs8, cu8"),
        ({"channel_axis": 1}, "1000 channels; the limit is 128"),
        ({"sample_rate": 0}, "above zero"),
    ],
)
def test_impossible_options(options, cause, tmp_path):
    assert cause in refusal(save_npy(tmp_path / "x.npy", X), **options)


def test_files_that_cannot_be_read(tmp_path):
    path = save_raw(tmp_path / "x.dat", X[0])
    assert "--format" in refusal(path)
    assert "twice" in refusal([path, tmp_path / "." / "x.dat"])
    assert "real-valued" in refusal(save_raw(tmp_path / "x.f32", X[0]))
    assert "no such file" in refusal(tmp_path / "absent*.cf32")
    assert "no recording" in refusal("")
    (tmp_path / "empty.cf32").touch()
    assert "is empty" in refusal(tmp_path / "empty.cf32")


@pytest.mark.parametrize("level", [1, 0.01])
def test_integers_under_a_float_name_are_noticed(level, tmp_path):
    noise = np.random.default_rng(0).normal(0, level / 8, 4000).view(complex)
    interleaved(noise, "<i2").tofile(tmp_path / "x.cfile")
    assert "--format" in refusal(tmp_path / "x.cfile")
    np.testing.assert_allclose(read_all(tmp_path / "x.cfile", format="sc16")[0], noise, atol=1e-4)


def test_a_receivers_faults_are_passed_on(tmp_path):
    x = X[0].copy()
    x[:500], x[500:600], x[700] = np.nan, np.inf, 1e30
    np.testing.assert_array_equal(read_all(save_raw(tmp_path / "x.cf32", x))[0], x)


def test_a_file_that_shrinks_while_it_is_read(tmp_path):
    with open_recording(save_npy(tmp_path / "x.npy", X)) as recording:
        cut(tmp_path / "x.npy", 800)
        with pytest.raises(ValueError, match="became shorter"):
            recording.read(0, 1000)
