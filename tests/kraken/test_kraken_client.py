import itertools
import signal
import socket
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest
from kraken_server import (
    CALIBRATION,
    CUT,
    DUMMY,
    HANG_UP,
    LOSE,
    SILENCE,
    Frame,
    KrakenServer,
    header_bytes,
    noise_frames,
)
from robustbeam import RobustbeamError
from robustbeam.network import _client, _frames, _kraken, _kraken_classic
from robustbeam.network._kraken import KrakenClient
from waiting import wait_until

PATIENCE = 60
N = 2400  # One millisecond, the resolution of the radio's clock.


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(_kraken, "RETRY_SECONDS", 0.01)
    monkeypatch.setattr(_client, "_GOODBYE_SECONDS", 0.1)


def receive(script, count, **server_settings):
    with KrakenServer(script, **server_settings) as server, KrakenClient(server.url) as client:
        client.open()
        frames = [client.read(PATIENCE) for _ in range(count)]
        assert server.finished.wait(PATIENCE)
        assert client.read(0) is None
    return frames, client.counts


def assert_samples(frames, expected):
    for frame, samples in zip(frames, expected, strict=True):
        np.testing.assert_array_equal(frame.samples, samples)


@pytest.mark.parametrize("split", [None, 7, 1000])
def test_frames_of_any_size_arrive_whole_however_they_are_split(split):
    sent = [noise_frames(1, length)[0] for length in (300, 1, 1025)]
    frames, counts = receive(sent, 3, split=split)
    assert_samples(frames, sent)
    assert [frame.lost for frame in frames] == [0, 0, 0]
    assert (counts.frames, counts.gaps, counts.reconnections) == (3, 0, 0)


def test_only_synchronised_frames_from_the_antennas_pass():
    a, b = noise_frames(2, N)
    unusable = [
        DUMMY,
        Frame(N, frame_type=3),
        Frame(N, frame_type=2),
        Frame(frame_type=4),
        Frame(N, delay_sync_flag=0),
        Frame(N, iq_sync_flag=0),
        Frame(N, noise_source_state=1),
    ]
    frames, counts = receive([CALIBRATION, a, *unusable, b], 2)
    assert_samples(frames, [a, b])
    assert frames[0].lost == 0
    assert frames[1].lost == pytest.approx(5 * N, abs=2)
    assert counts.skipped_frames >= 8


def test_frames_lost_in_the_radio_are_counted_exactly():
    a, b, c = noise_frames(3, 100)
    frames, counts = receive([a, LOSE, LOSE, b, c], 3)
    assert [frame.lost for frame in frames] == [0, 200, 0]
    assert (counts.gaps, counts.lost_samples) == (1, 200)


@pytest.mark.parametrize(
    ("field", "values", "lost"),
    [
        ("daq_block_index", [4, 8, 16, 20], [0, 0, 100, 0]),
        ("daq_block_index", [2, 4, 7, 9], [0, 0, 0, 0]),
        ("daq_block_index", [2**32 - 8, 2**32 - 4, 0, 4], [0, 0, 0, 0]),
        ("cpi_index", [2**32 - 2, 2**32 - 1, 0, 2], [0, 0, 0, 100]),
    ],
)
def test_both_counters_are_watched_and_may_wrap(field, values, lost):
    frames, _ = receive([Frame(100, **{field: value}) for value in values], 4)
    assert [frame.lost for frame in frames] == lost


def test_it_reconnects_and_passes_no_part_of_a_cut_frame():
    a, b, c, d = noise_frames(4, N)
    with KrakenServer([a, HANG_UP, b, CUT, c, d]) as server, KrakenClient(server.url) as client:
        client.start()
        frames = [client.read(PATIENCE) for _ in range(3)]
    assert_samples(frames, [a, b, d])
    assert [frame.lost > 0 for frame in frames] == [False, True, True]
    assert client.counts.reconnections == 2


def test_it_reconnects_to_a_radio_that_falls_silent(monkeypatch, caplog):
    monkeypatch.setattr(_kraken_classic, "LATE_SECONDS", 0.5)
    with KrakenServer([SILENCE]) as server, KrakenClient(server.url) as client:
        client.start()
        wait_until(lambda: server.connections > 1)
    assert "silent" in caplog.text


def test_a_server_that_never_answers_is_taken_for_another_programs(monkeypatch, caplog):
    monkeypatch.setattr(_kraken_classic, "LATE_SECONDS", 0.1)
    monkeypatch.setattr(_kraken_classic, "_FIRST_ANSWER_SECONDS", 0.3)
    with KrakenServer([SILENCE], old=[]) as server, pytest.raises(RobustbeamError, match="silent"):
        KrakenClient(server.url).open()
    assert "is another program reading?" in caplog.text


def test_the_old_frames_that_begin_each_connection_are_not_passed_on():
    a, b = noise_frames(2, N)
    old = [Frame(N, rf_center_freq=100_000_000)] * 2
    frames, counts = receive([a, HANG_UP, b], 2, old=old)
    assert_samples(frames, [a, b])
    assert (frames[0].lost, counts.gaps) == (0, 1)


@pytest.mark.parametrize("old", [DUMMY, Frame(N)], ids=["length unknown", "length known"])
def test_a_long_frame_is_waited_for_whatever_came_before_it(old, monkeypatch):
    monkeypatch.setattr(_kraken_classic, "LATE_SECONDS", 0.4)
    a, b = noise_frames(2, N)
    script = [DUMMY, Frame(1, frame_type=3), 0.7, a, DUMMY, 0.7, b]
    with (
        KrakenServer(script, sample_rate=N // 12, old=[old] * 2) as server,
        KrakenClient(server.url) as client,
    ):
        client.open(timeout=0.5)
        assert_samples([client.read(PATIENCE), client.read(PATIENCE)], [a, b])
    assert server.connections == 1


def test_an_absurd_header_in_a_running_stream_costs_only_the_connection(caplog):
    a, b = noise_frames(2, 50)
    script = [a, header_bytes(5, 2**31), b]
    with KrakenServer(script) as server, KrakenClient(server.url) as client:
        client.start()
        assert_samples([client.read(PATIENCE), client.read(PATIENCE)], [a, b])
    assert "over the limit" in caplog.text


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ([header_bytes(5, 2**31)], "over the limit"),
        ([b"HTTP/1.1 400".ljust(1024)], "sync word"),
        (noise_frames(1, 10, channels=4), "sends 4 channels, but 5"),
        ([HANG_UP], "closed by the other end"),
    ],
)
def test_opening_says_why_no_frame_came(script, cause):
    with KrakenServer(script) as server, pytest.raises(RobustbeamError, match=cause):
        KrakenClient(server.url, channels=5).open()


def test_opening_gives_up_on_a_radio_that_never_synchronises():
    script = itertools.repeat(CALIBRATION)
    with KrakenServer(script) as server, pytest.raises(RobustbeamError, match="calibrates"):
        KrakenClient(server.url).open(timeout=0.3)


def test_a_refused_connection_names_the_setting_that_enables_the_server():
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        client = KrakenClient(f"127.0.0.1:{not_listening.getsockname()[1]}")
        with pytest.raises(RobustbeamError, match=r"refused.*out_data_iface_type = eth"):
            client.open()


def test_a_slow_reader_loses_the_oldest_frames_and_memory_stays_bounded(caplog):
    length = 1 << 18  # 10 MiB a frame, 400 MiB in all.
    samples, first_was_read = np.zeros((5, length), np.complex64), threading.Event()

    def script():
        yield samples
        first_was_read.wait(PATIENCE)
        yield from itertools.repeat(samples, 39)

    tracemalloc.start()
    try:
        with KrakenServer(script()) as server, KrakenClient(server.url) as client:
            client.open()
            client.read(PATIENCE)
            first_was_read.set()
            assert server.finished.wait(PATIENCE)
            wait_until(lambda: client.counts.skipped_frames)
            peak = tracemalloc.get_traced_memory()[1]
            rest = [client.read(PATIENCE) for _ in range(12)]
    finally:
        tracemalloc.stop()
    assert peak < 170 << 20
    assert [frame.lost for frame in rest] == [27 * length] + [0] * 11
    assert client.counts.dropped_frames == 27
    assert "dropped 27 frame(s) while processing paused" in caplog.text


@pytest.fixture
def queue_of_three(monkeypatch):
    monkeypatch.setattr(_frames, "QUEUE_BYTES", 3 * 5 * 8 * N)


@pytest.mark.usefixtures("queue_of_three")
def test_frames_from_before_the_reader_starts_and_after_it_ends_are_no_loss(caplog):
    sent, resume = noise_frames(20, N), threading.Event()

    def script():
        yield from [*sent[:10], DUMMY]
        resume.wait(PATIENCE)
        yield from sent[10:]

    with KrakenServer(script()) as server, KrakenClient(server.url) as client:
        client.open()
        wait_until(lambda: client.counts.skipped_frames)
        assert_samples([client.read(PATIENCE)], [sent[9]])
        resume.set()
        assert server.finished.wait(PATIENCE)
    assert (client.counts.dropped_frames, client.counts.gaps, caplog.text) == (0, 0, "")


@pytest.mark.usefixtures("queue_of_three")
def test_only_a_reader_that_keeps_losing_frames_is_called_slow(caplog):
    with KrakenServer(itertools.repeat(Frame(N))) as server, KrakenClient(server.url) as client:
        client.open()
        wait_until(lambda: client.read(PATIENCE) and "slower than the radio" in caplog.text)
    assert client.counts.gaps >= 3


def test_clipping_is_counted_and_logged_without_flooding(caplog):
    frames, counts = receive([Frame(10, adc_overdrive_flags=0b101)] * 50, 50)
    assert frames[0].clipped == (0, 2)
    assert counts.clipped_frames == 50
    assert 1 <= caplog.text.count("clipping on channel 0, 2: lower the gain") < 10


def test_the_first_frame_is_at_the_asked_frequency_and_later_settings_arrive():
    with (
        KrakenServer(itertools.repeat(Frame(N)), real_time=True) as server,
        KrakenClient(server.url, frequency=868.3e6, gain=30) as client,
    ):
        assert client.open().frequency == 868_300_000
        client.set_gain(49.6)
        client.set_frequency(100e6)
        wait_until(lambda: client.read(PATIENCE).frequency == 100_000_000)
        wait_until(lambda: len(server.commands) == 4)
    assert server.commands[:2] == [("GAIN", (297,) * 5), ("FREQ", 868_300_000)]
    assert sorted(server.commands[2:]) == [("FREQ", 100_000_000), ("GAIN", (496,) * 5)]


def test_no_retune_is_sent_during_a_calibration_or_just_before_one():
    script = itertools.chain([CALIBRATION, 0.02] * 15, itertools.repeat(Frame(N)))
    with (
        KrakenServer(script, sample_rate=30 * N, real_time=True) as server,
        KrakenClient(server.url, frequency=868e6) as client,
    ):
        client.start()
        for count, frequency in enumerate((100e6, 200e6), 1):
            wait_until(lambda count=count: len(server.commands) == count)
            client.set_frequency(frequency)
        assert client.read(PATIENCE).frequency == 200e6
    assert [hertz for _, hertz in server.commands] == [868e6, 100e6, 200e6]
    assert not server.spoilt


def test_a_radio_that_restarts_is_tuned_again():
    restart = threading.Event()

    def script():
        while not restart.is_set():
            yield Frame(N)
        server.frequency = 700_000_000
        yield HANG_UP
        yield from itertools.repeat(Frame(N))

    with (
        KrakenServer(script(), real_time=True) as server,
        KrakenClient(server.url, frequency=868e6) as client,
    ):
        client.open()
        restart.set()
        wait_until(lambda: server.commands == [("FREQ", 868_000_000)] * 2)
        assert {client.read(PATIENCE).frequency for _ in range(200)} == {868_000_000}


def test_no_frame_at_an_old_gain_or_frequency_passes():
    script = itertools.repeat(Frame(N))
    with (
        KrakenServer(script, sample_rate=10 * N, real_time=True) as server,
        KrakenClient(server.url, gain=20.7) as client,
    ):
        assert client.open().gains == (207,) * 5
        client.set_gain(0)
        client.set_frequency(100e6)
        waiting = len(client._queue) + 1  # And one may be on its way in.
        headers = [client.read(PATIENCE) for _ in range(waiting + 3)]
    assert {(h.frequency, h.gains) for h in headers[waiting:]} == {(100_000_000, (0,) * 5)}


@pytest.mark.parametrize(("old", "now"), [(100_000_000, 433_920_000), (433_920_000, 100_000_000)])
def test_a_setting_is_sent_only_if_the_radio_is_not_there_now(old, now):
    script, old_frames = itertools.repeat(Frame(N)), [Frame(N, rf_center_freq=old)] * 2
    with (
        KrakenServer(script, frequency=now, real_time=True, old=old_frames) as server,
        KrakenClient(server.url, frequency=433.92e6, gain=0) as client,
    ):
        client.open()
        client.set_frequency(433.92e6)
        client.set_gain(0.1)
        assert {client.read(PATIENCE).frequency for _ in range(300)} == {433_920_000}
    assert server.commands == [("FREQ", 433_920_000)] * (now != 433_920_000)


def test_a_setting_that_is_taken_back_at_once_is_taken_back_on_the_radio():
    script = itertools.repeat(Frame(N))
    with (
        KrakenServer(script, sample_rate=20 * N, real_time=True) as server,
        KrakenClient(server.url, gain=0) as client,
    ):
        client.open()
        client.set_gain(49.6)
        wait_until(lambda: server.commands)
        client.set_gain(0)
        wait_until(lambda: len(server.commands) == 2)
        assert {client.read(PATIENCE).gains for _ in range(12)} == {(0,) * 5}


def test_a_setting_that_the_radio_does_not_take_is_named_but_stalls_no_stream(monkeypatch, caplog):
    monkeypatch.setattr(_kraken, "SYNCHRONISING_SECONDS", 0.2)
    script = itertools.repeat(Frame(N, if_gains=(9,) * 5))
    with KrakenServer(script, real_time=True) as server:
        with pytest.raises(RobustbeamError, match=r"stays at 0\.9 dB, not 20\.7 dB"):
            KrakenClient(server.url, gain=20.7).open(timeout=0.2)
        with KrakenClient(server.url) as client:
            client.open()
            client.set_gain(20.7)
            wait_until(lambda: client.read(PATIENCE).lost > N and "stays at" in caplog.text)


def test_it_takes_a_long_frame_that_it_asked_for_before_it_hangs_up(caplog):
    a, b = noise_frames(2, N)
    with KrakenServer([a, 1.5, Frame(N), b], sample_rate=N // 2) as server:
        with KrakenClient(server.url) as client:
            client.open()
        wait_until(lambda: not server.connected)
        assert (server.killed, server.last_request) == (False, b"q")
        assert "waiting for the frame under way" in caplog.text
        with client:
            client.open()
            assert_samples([client.read(PATIENCE)], [b])


def test_one_client_can_follow_another_at_once(caplog):
    with KrakenServer(itertools.repeat(Frame(N)), real_time=True) as server:
        for _ in range(3):
            with KrakenClient(server.url) as client:
                client.open()
    assert (server.connections, caplog.text) == (3, "")


def test_a_restart_waits_for_the_last_frame_but_stopping_does_not():
    a, b = noise_frames(2, N)
    release = threading.Event()

    def script():
        yield a
        release.wait(PATIENCE)
        yield from (Frame(N), b)

    with KrakenServer(script()) as server, KrakenClient(server.url) as client:
        client.open()
        client.stop()
        client.start()
        release.set()
        assert_samples([client.read(PATIENCE)], [b])
    assert not server.killed


PROGRAM = """
import signal, sys
from robustbeam.network import KrakenClient
signal.signal(signal.SIGINT, signal.default_int_handler)
KrakenClient(sys.argv[1]).open()
"""


def test_a_program_that_ends_without_stopping_leaves_the_radio_running():
    with KrakenServer([Frame(N), 1.5, Frame(N)]) as server:
        subprocess.run([sys.executable, "-c", PROGRAM, server.url], check=True)
        wait_until(lambda: not server.connected)
    assert (server.killed, server.last_request) == (False, b"q")


def test_ctrl_c_cuts_the_wait_for_the_last_frame_short():
    with KrakenServer([Frame(N), SILENCE], sample_rate=1) as server:
        command = [sys.executable, "-c", PROGRAM, server.url]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as program:
            assert "Ctrl-C" in program.stderr.readline()
            program.send_signal(signal.SIGINT)
            assert "Traceback" not in program.communicate(timeout=PATIENCE)[1]


def test_it_gives_up_on_a_stalled_frame_and_starts_again(monkeypatch):
    monkeypatch.setattr(_kraken_classic, "LATE_SECONDS", 0.5)
    a, b = noise_frames(2, 10)
    with KrakenServer([b, header_bytes(5, 1000) + bytes(99), a]) as server:
        before = set(threading.enumerate())
        with KrakenClient(server.url) as client:
            client.open()
        wait_until(lambda: set(threading.enumerate()) <= before)
        wait_until(lambda: not server.connected)
        with client:
            client.open()
            assert_samples([client.read(PATIENCE)], [a])
