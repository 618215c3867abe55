"""The sound sink: on an ALSA device that is a file, and with no sound card at all."""

import gc
import resource
import sys

import numpy as np
import pytest
from flowgraph_tools import run
from gnuradio import blocks as stock
from gnuradio import gr
from robustbeam import RobustbeamError, blocks
from scipy.io import wavfile

SOUND = 0.5 * np.sin(0.1 * np.arange(48_000))
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The devices are ALSA's.")


def play(samples, *arguments, device="absent"):
    top, sink = gr.top_block(), blocks.sound_sink(48e3, *arguments, device=device)
    top.connect(stock.vector_source_f(samples), sink)
    said = sink.destination
    del sink  # GNU Radio keeps no reference to it.
    gc.collect()
    run(top)
    return said


def test_a_sound_card_gets_the_sound_and_no_file_is_made(tmp_path):
    said = play(SOUND, tmp_path / "a.wav", device=f"file:'{tmp_path}/card',raw")
    assert said == "Playing on the sound card."
    assert [path.name for path in tmp_path.iterdir()] == ["card"]
    played = np.fromfile(tmp_path / "card", np.int32, 20_000) / 2**31
    np.testing.assert_allclose(played, SOUND[:20_000], atol=1e-4)


def test_without_one_it_says_so_and_overwrites_nothing(tmp_path, caplog, capfd):
    (tmp_path / "a.wav").write_text("mine")
    play(SOUND, tmp_path / "a.wav")
    play([np.nan, np.inf, -7, 0.25], tmp_path / "a.wav")
    assert (tmp_path / "a.wav").read_text() == "mine"
    assert f"No sound card could be opened. The first 600 s go to {tmp_path}/a-2.wav" in caplog.text
    assert "ALSA" not in capfd.readouterr().err
    rate, written = wavfile.read(tmp_path / "a-2.wav")
    assert rate == 48_000
    np.testing.assert_allclose(written / 32767, SOUND, atol=2e-5)
    assert list(wavfile.read(tmp_path / "a-3.wav")[1]) == [0, 32767, -32767, 8192]


def test_the_file_ends_at_its_limit_and_the_flowgraph_does_not(tmp_path, caplog):
    play(SOUND, tmp_path / "a.wav", 0.25)
    assert len(wavfile.read(tmp_path / "a.wav")[1]) == 12_000
    assert caplog.text.count("a.wav ends here") == 1


def test_a_file_that_cannot_be_made_or_grow_stops_nothing(tmp_path, caplog):
    assert "The sound is lost" in play(SOUND, tmp_path / "no folder/a.wav")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    top = gr.top_block()
    sink = blocks.sound_sink(48e3, tmp_path / "a.wav", device="absent")
    top.connect(stock.vector_source_f(SOUND, True), stock.head(4, 3 * 2**20), sink)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**22, limits[1]))
    try:
        run(top)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "a.wav ends here: File too large" in caplog.text
    assert len(wavfile.read(tmp_path / "a.wav")[1]) > 2_000_000


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [((48,), "from 1 kHz"), ((48e3, "a.mp3"), "in .wav"), ((48e3, "a.wav", 1e5), "44739")],
)
def test_refusals_name_the_cause(arguments, reason):
    with pytest.raises(RobustbeamError, match=reason):
        blocks.sound_sink(*arguments, device="absent")
