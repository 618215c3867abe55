"""Files that GNU Radio's own sinks write, and ours as its sources read them."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recording_files import RATE, cut, interleaved, read_all, refusal, samples
from robustbeam import RobustbeamError
from robustbeam.recordings._open import open_recording
from robustbeam.recordings._source import Capture

pytestmark = pytest.mark.gnuradio
X = samples()


def save_file_meta(path, x, detached=False, tags=(), as_shorts=False):
    """One stream, of vectors where `x` has several rows, in segments of 300 samples."""
    import pmt
    from gnuradio import blocks, gr

    x = np.atleast_2d(x)
    tags = [
        gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))
        for offset, key, value in tags
    ]
    if as_shorts:
        source = blocks.vector_source_s(interleaved(x, "i2").ravel().tolist(), False, 2 * len(x))
        size, kind = 4 * len(x), blocks.GR_FILE_SHORT
    else:
        source = blocks.vector_source_c(x.T.ravel().tolist(), False, len(x), tags)
        size, kind = 8 * len(x), blocks.GR_FILE_FLOAT
    sink = blocks.file_meta_sink(
        size, str(path), RATE, 1, kind, True, 300, pmt.make_dict(), detached
    )
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    sink.close()
    return path


def time_tag(offset, seconds, fraction):
    import pmt

    return offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("as_shorts", [False, True])
def test_a_stream_of_vectors(detached, as_shorts, tmp_path):
    path = save_file_meta(tmp_path / "x.cfile", X, detached, as_shorts=as_shorts)
    np.testing.assert_array_equal(read_all(path), X)
    recording = open_recording(tmp_path)
    assert (recording.sample_rate, recording.captures) == (RATE, (Capture(),))
    assert set(recording.files) == set(tmp_path.iterdir())


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_for_each_channel_with_a_usrps_tags(detached, tmp_path):
    import pmt

    tags = [
        time_tag(0, 1_700_000_000, 0.9999),
        (0, "rx_freq", pmt.from_double(1e8)),
        (450, "rx_freq", pmt.from_double(2e8)),
        time_tag(600, 1_700_000_001, 600 / RATE - 0.0001),
        time_tag(700, 1_700_000_001, 0.5),
    ]
    for m, row in enumerate(X):
        save_file_meta(tmp_path / f"rx.{m}.dat", row, detached, tags)
    np.testing.assert_array_equal(read_all(tmp_path / "rx*"), X)
    assert open_recording(tmp_path).captures == (
        Capture(0, 1e8),
        Capture(450, 2e8),
        Capture(700, 2e8, gap=True),
    )


def test_channels_that_lost_different_samples_are_pointed_out(tmp_path):
    save_file_meta(tmp_path / "0.dat", X[0])
    save_file_meta(tmp_path / "1.dat", X[1], tags=[time_tag(700, 1, 0.0)])
    assert "no longer aligned" in open_recording(tmp_path).notes[0]


@pytest.mark.parametrize("detached", [False, True])
def test_a_sink_that_was_killed(detached, tmp_path):
    path = save_file_meta(tmp_path / "x.dat", X, detached)
    headers = tmp_path / "x.dat.hdr" if detached else path
    data = headers.read_bytes()
    size = data.rindex(b"bytes\x0b") + 6
    headers.write_bytes(data[:size] + bytes(8) + data[size + 8 :])
    np.testing.assert_array_equal(read_all(path), X)
    assert "not closed properly" in open_recording(path).notes[0]


@pytest.mark.parametrize("detached", [False, True])
def test_damaged_files(detached, tmp_path):
    path = save_file_meta(tmp_path / "x.dat", X, detached)
    headers = tmp_path / "x.dat.hdr" if detached else path
    data = headers.read_bytes()

    @settings(max_examples=200, derandomize=True, deadline=None, database=None)
    @given(st.integers(0, 320), st.binary(max_size=3))
    def damage(position, junk):
        headers.write_bytes(data[:position] + (junk and junk + data[position + len(junk) :]))
        with contextlib.suppress(RobustbeamError):
            assert read_all(path).dtype == np.complex64

    damage()
    headers.write_bytes(data.replace(b"cplx\x00", b"cplx\x01"))
    assert "real-valued" in refusal(path)
    headers.write_bytes(data)
    assert "truncated" in refusal(cut(path, 400))
    np.testing.assert_array_equal(read_all(path, duration=990), X[:, :990])


@pytest.mark.parametrize("container", ["FORMAT_WAV", "FORMAT_RF64"])
@pytest.mark.parametrize("kind", ["FORMAT_PCM_24", "FORMAT_FLOAT", "FORMAT_DOUBLE"])
def test_the_wav_file_sink(container, kind, tmp_path):
    from gnuradio import blocks, gr

    path = tmp_path / "x.wav"
    sink = blocks.wavfile_sink(
        str(path), 10, RATE, getattr(blocks, container), getattr(blocks, kind)
    )
    graph = gr.top_block()
    for port, track in enumerate(interleaved(X, "f4").T):
        graph.connect(blocks.vector_source_f(track.tolist()), (sink, port))
    graph.run()
    sink.close()
    np.testing.assert_allclose(read_all(path), X, atol=1e-6)
