"""What the writers write, as each format's own library reads it; and what they leave alone."""

import numpy as np
import pytest
import scipy.io.wavfile
import sigmf
from recording_files import FREQUENCY, RATE, read_all, samples
from robustbeam import RobustbeamError
from robustbeam.recordings._open import open_recording
from robustbeam.recordings._source import Capture
from robustbeam.recordings._writers import _wav_header, open_writer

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


def test_past_4_gb_a_wav_file_is_rf64(tmp_path):
    count, path = 2**29 + 5, tmp_path / "x.wav"
    header = _wav_header(1, count, RATE)
    assert len(header) == len(_wav_header(1, 0, RATE))
    with path.open("wb") as file:
        file.write(header)
        file.seek(8 * (count - 5), 1)
        file.write(X[0, :5].tobytes())
    rate, data = scipy.io.wavfile.read(path, mmap=True)
    assert (rate, data.shape) == (RATE, (count, 2))
    np.testing.assert_array_equal(read_all(path, start=count - 5), X[:1, :5])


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
