"""What the writers write, as each format's own library reads it; and what they leave alone."""

import errno
import json
import pathlib
import struct

import numpy as np
import pytest
import scipy.io.wavfile
import sigmf
from limited import file_size_limit
from recording_files import FREQUENCY, RATE, interleaved, read_all, samples
from robustbeam import RobustbeamError
from robustbeam.recordings._open import open_recording
from robustbeam.recordings._source import Capture
from robustbeam.recordings._writers import open_writer
from robustbeam.recordings._written_formats import wav_frame

X = 900 * samples()
LIBRARIES = {
    "x.cf32": lambda path, m: np.fromfile(path, "<c8").reshape(-1, m).T,
    "x.npy": lambda path, m: np.load(path),
    "x.wav": lambda path, m: scipy.io.wavfile.read(path)[1].view(np.complex64).T,
    "x.sigmf-meta": lambda path, m: sigmf.fromfile(path).read_samples().T,
}


def write(path, x, **settings):
    with open_writer(path, channels=len(x), **{"sample_rate": RATE} | settings) as writer:
        for part in np.array_split(x, 3, axis=1):
            writer.write(part[0] if len(x) == 1 else part)
    return path


@pytest.mark.parametrize("name", LIBRARIES)
@pytest.mark.parametrize("channels", [1, 5])
def test_what_is_written_reads_back(name, channels, tmp_path):
    x = X[:channels]
    path = write(tmp_path / name, x)
    np.testing.assert_array_equal(np.atleast_2d(LIBRARIES[name](path, channels)), x)
    np.testing.assert_array_equal(read_all(path, num_channels=channels), x)


def test_sigmf_keeps_what_is_known(tmp_path):
    path, positions = tmp_path / "x.sigmf-meta", np.arange(15).reshape(5, 3) / 10
    known = {"sample_rate": RATE, "frequency": FREQUENCY, "positions": positions}
    with open_writer(path, channels=5, description='a "quoted" été', **known) as writer:
        writer.write(X)
        writer.begin(Capture(frequency=1e9, gap=True))
        writer.write(X)
    written = sigmf.fromfile(path)
    written.validate()
    assert (written.sample_rate, written.description) == (RATE, 'a "quoted" été')
    recording = open_recording(path)
    assert recording.captures == (Capture(0, FREQUENCY), Capture(1000, 1e9, gap=True))
    np.testing.assert_array_equal(recording.positions, positions)


@pytest.mark.parametrize("is_closed", [True, False])
def test_a_wav_file_past_4_gb(is_closed, tmp_path):
    count, path = 2**29 + 5, tmp_path / "x.wav"
    header, _ = wav_frame(1, count, RATE, is_final=is_closed)
    with path.open("wb") as file:
        file.write(header)
        file.seek(8 * (count - 5), 1)
        file.write(X[0, :5].tobytes())
    np.testing.assert_array_equal(read_all(path, start=count - 5), X[:1, :5])
    if is_closed:
        rate, data = scipy.io.wavfile.read(path, mmap=True)
        assert (rate, data.shape) == (RATE, (count, 2))


@pytest.mark.filterwarnings("ignore:Chunk .non-data. not understood")
@pytest.mark.parametrize("channels", [1, 5])
@pytest.mark.parametrize("live", [False, True])
def test_a_wav_file_that_outgrows_riff_keeps_every_sample(channels, live, tmp_path, monkeypatch):
    monkeypatch.setattr("robustbeam.recordings._written_formats._RIFF_LIMIT", 5000)
    monkeypatch.setattr("robustbeam.recordings._writer._MOVED_BYTES", 1500)
    path, x = tmp_path / "x.wav", X[:channels]
    known = {"sample_rate": RATE, "frequency": FREQUENCY, "frequency_in_wav": True}
    with open_writer(path, channels=channels, live=live, **known) as writer:
        for part in np.hsplit(x, 4):
            writer.write(part)
        if live:  # As if the program were killed here.
            np.testing.assert_array_equal(read_all(path), x)
    assert path.read_bytes()[:4] == b"RF64" and open_recording(path).frequency == FREQUENCY
    np.testing.assert_array_equal(scipy.io.wavfile.read(path)[1].view(np.complex64).T, x)
    np.testing.assert_array_equal(read_all(path), x)


@pytest.mark.parametrize(("format", "dtype", "data_at"), [("cf32", "<f4", 50), ("cs16", "<i2", 36)])
@pytest.mark.parametrize("live", [False, True])
def test_one_stream_has_the_fixed_header_that_sdrpp_reads(format, dtype, data_at, live, tmp_path):
    path = tmp_path / "x.wav"
    known = {"sample_rate": RATE, "frequency": FREQUENCY + 7, "frequency_in_wav": True}
    with open_writer(path, format=format, live=live, **known) as writer:
        writer.write(x := samples(1))
    data = path.read_bytes()
    assert (data[12:16], data[data_at : data_at + 4]) == (b"fmt ", b"data")
    assert (*struct.unpack_from("<I", data, 4), *struct.unpack_from("<I", data, 24)) == (
        len(data) - 8,
        RATE,
    )
    played = np.frombuffer(data, dtype, offset=data_at + 8)  # It plays to the end of the file.
    np.testing.assert_array_equal(played[:2000], interleaved(x, dtype).ravel())
    assert len(played) % 2 == 0 and (format == "cs16" or np.abs(played[2000:]).max() < 1e-15)
    assert open_recording(path).frequency == FREQUENCY + 7


def test_a_wav_file_of_an_earlier_release_still_opens(tmp_path):
    chunks = struct.pack("<4sI28x", b"JUNK", 28)
    chunks += struct.pack("<4sIHHIIHHH", b"fmt ", 18, 3, 2, RATE, 8 * RATE, 8, 32, 0)
    chunks += struct.pack("<4sII4sI32xII124x", b"fact", 4, 1000, b"auxi", 164, FREQUENCY, RATE)
    body = b"WAVE" + chunks + struct.pack("<4sI", b"data", 8000) + X[0].tobytes()
    (path := tmp_path / "x.wav").write_bytes(struct.pack("<4sI", b"RIFF", len(body)) + body)
    np.testing.assert_array_equal(read_all(path), X[:1])
    assert open_recording(path).frequency == FREQUENCY


@pytest.mark.parametrize("name", LIBRARIES)
def test_an_interrupted_write_leaves_the_old_output_and_nothing_else(name, tmp_path):
    write(tmp_path / name, X)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(KeyboardInterrupt), open_writer(tmp_path / name, sample_rate=1) as writer:
        writer.write(X[0])
        (draft,) = set(tmp_path.iterdir()) - set(before)
        with pytest.raises(RobustbeamError):
            read_all(draft)
        raise KeyboardInterrupt
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", LIBRARIES)
def test_a_live_recording_is_whole_at_every_moment_and_outlasts_any_failure(name, tmp_path):
    path = write(tmp_path / name, X[::-1])
    with (
        pytest.raises(ZeroDivisionError),
        open_writer(path, channels=5, sample_rate=RATE, live=True) as writer,
    ):
        np.testing.assert_array_equal(read_all(path, num_channels=5), X[::-1])
        for end in (300, 600):
            writer.begin(Capture(gap=end > 300))
            writer.write(X[:, end - 300 : end])
            np.testing.assert_array_equal(LIBRARIES[name](path, 5), X[:, :end])
        writer.begin(Capture(frequency=1e9))
        raise ZeroDivisionError
    np.testing.assert_array_equal(read_all(path, num_channels=5), X[:, :600])
    if "sigmf" in name:
        assert open_recording(path).captures == (Capture(), Capture(300, gap=True))


@pytest.mark.parametrize("name", LIBRARIES)
def test_a_live_recording_keeps_every_whole_sample_below_a_file_size_limit(name, tmp_path):
    with (
        file_size_limit(20_013),
        pytest.raises(RobustbeamError, match="largest file size") as ended,
    ):
        write(tmp_path / name, X, live=True)
    kept = LIBRARIES[name](tmp_path / name, 5)
    header = {"x.npy": 128, "x.wav": 94}.get(name, 0)
    np.testing.assert_array_equal(kept, X[:, : (20_013 - header) // 40])
    np.testing.assert_array_equal(read_all(tmp_path / name, num_channels=5), kept)
    assert f"The {kept.shape[1]} samples before that are kept" in str(ended.value)


def test_a_disk_with_no_room_for_more_metadata_leaves_a_true_recording(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "x.sigmf-meta"
    with (
        pytest.raises(RobustbeamError, match=r"the disk is full\. The 1,000 samples"),
        open_writer(path, channels=5, frequency=FREQUENCY, live=True) as writer,
    ):
        writer.write(X)
        monkeypatch.setattr(pathlib.Path, "write_text", refuse)
        writer.begin(Capture(frequency=1e9))
        writer.write(X)
    np.testing.assert_array_equal(read_all(path), X)
    assert open_recording(path).captures == (Capture(0, FREQUENCY),)
    assert len(list(tmp_path.iterdir())) == 2


def test_a_live_recording_of_nothing_leaves_the_old_one(tmp_path):
    path = write(tmp_path / "x.sigmf-meta", X)
    with pytest.raises(RobustbeamError, match="nothing was received"):
        write(path, X[:, :0], live=True)
    np.testing.assert_array_equal(read_all(path), X)


def test_sigmf_states_the_length_of_gaps_while_it_is_known_and_times_that_are_dates(tmp_path):
    path = tmp_path / "x.sigmf-meta"
    with open_writer(path, channels=5) as writer:
        for lost, time in [(None, 1_700_000_000.25), (70, 3.0), (5, None), (None, 1e30), (9, None)]:
            writer.begin(Capture(gap=writer.samples > 0, lost=lost, time=time))
            writer.write(X)
    sigmf.fromfile(path).validate()
    captures = json.loads(path.read_text())["captures"]
    assert [c.get("core:global_index") for c in captures] == [None, 1070, 2075, None, None]
    assert [c.get("core:datetime") for c in captures] == ["2023-11-14T22:13:20.250000Z"] + [
        None
    ] * 4
    assert [capture.gap for capture in open_recording(path).captures] == [False] + [True] * 4


def test_an_input_is_protected_under_any_of_its_names(tmp_path):
    path = write(tmp_path / "x.sigmf-meta", X)
    (tmp_path / "soft.cf32").symlink_to("x.sigmf-data")
    (tmp_path / "hard.cf32").hardlink_to(tmp_path / "x.sigmf-data")
    for name in ("x.sigmf-meta", "x.sigmf-data", "soft.cf32", "hard.cf32"):
        with pytest.raises(RobustbeamError, match="is an input"):
            write(tmp_path / name, X[:1], protect=open_recording(path).files)
    np.testing.assert_array_equal(read_all(path), X)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("x.mat", ".sigmf-meta, .cf32, .npy or .wav"),
        ("x.wav", "--sample-rate"),
        ("absent/x.npy", "no folder"),
        ("folder.npy", "not an ordinary file"),
    ],
)
def test_outputs_that_cannot_be_written(name, cause, tmp_path):
    (tmp_path / "folder.npy").mkdir()
    with pytest.raises(RobustbeamError, match=cause):
        write(tmp_path / name, X, sample_rate=None)
