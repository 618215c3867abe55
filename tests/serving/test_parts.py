"""The server's parts, on a clock that the test turns."""

import contextlib
import socket
import struct
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from robustbeam.serving._client import Client, Stream
from robustbeam.serving._playout import Playout
from robustbeam.serving._protocol import GREETING, Commands
from robustbeam.serving._retuner import Retuner

RATE, TICK = 50_000, 0.02


@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    sent=st.lists(st.tuples(st.integers(0, 4), st.integers(0, 2**32 - 1)), max_size=12),
    cuts=st.lists(st.integers(0, 60), max_size=8),
)
def test_the_last_commands_count_wherever_the_stream_is_cut(sent, cuts):
    data, commands, found = b"".join(struct.pack(">BI", *each) for each in sent), Commands(), {}
    for start, stop in zip([0, *sorted(cuts)], [*sorted(cuts), None], strict=True):
        found |= commands.latest(data[start:stop])
    assert found == {code: value for code, value in sent if code in (1, 2)}


def played(arrivals, ticks):
    """What each tick hands out, if frames of 0.44 s, counting from 1, come at those ticks."""
    playout, frames, out = Playout(RATE, None), iter(np.arange(1, 220_001).reshape(10, -1)), []
    for tick in range(ticks):
        if tick in arrivals:
            playout.put(next(frames), None)
        out.append(np.hstack([[], *(due.y.real for due in playout.take(TICK))]))
    return out


def test_frames_that_come_a_little_late_are_played_whole_and_in_time():
    out = played({0, 22, 54, 66, 88}, 110)
    np.testing.assert_array_equal(np.hstack(out), np.arange(1, 110_001))
    assert np.median([len(y) for y in out]) == RATE * TICK


def test_a_gap_is_filled_in_real_time_and_costs_no_sample():
    out = played({0, 200, 222}, 250)
    y, lengths = np.hstack(out), np.cumsum([len(each) for each in out])
    np.testing.assert_array_equal(y[y > 0], np.arange(1, 66_001))
    assert np.all(np.arange(1, 251) * TICK - lengths / RATE < 0.31)


def test_a_radio_whose_clock_is_fast_never_has_to_wait():
    playout = Playout(RATE, None)
    playout.put(np.ones(round(0.7 * RATE)), None)
    for _ in range(25_000):
        assert len(playout) < RATE
        playout.put(np.ones(10_001), None)
        playout.take(0.2)


@contextlib.contextmanager
def connected(said):
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        socket.create_connection(listener.getsockname()) as peer,
        listener.accept()[0] as connection,
    ):
        yield Client(connection, "It", Stream(250e3, 250e3, 1e8), said.append), peer


def test_a_slow_client_loses_the_oldest_samples_in_whole_pairs_and_that_is_said():
    said, received = [], bytearray()
    with connected(said) as (client, peer):
        for second in range(12):  # I is high and Q low, and from 9 s on the other way round.
            client.take(np.full(250_000, 1 - 1j if second < 9 else -1 + 1j), 1e8, second)
            client.send(second)
            received += peer.recv(1001)
        assert client.is_stalled and len(client._backlog) <= 1_000_001
        while client._backlog:
            client.send(12)
            received += peer.recv(1 << 20)
    assert received[:12] == GREETING and "reads too slowly" in said[0] and len(said) == 1
    is_high = np.frombuffer(received[12:][: len(received) // 2 * 2 - 12], np.uint8)[::2] > 128
    assert is_high[0] and np.count_nonzero(np.diff(is_high)) == 1


def test_a_flood_of_retunes_loses_no_time():
    with connected([]) as (client, peer):
        for tick in range(50):
            peer.sendall(struct.pack(">BI", 1, 100_000_000 + 9000 * tick))
            client.listen(tick * TICK)
            client.take(np.ones(5000), 1e8, tick * TICK)
        client.flush()
        assert len(client._backlog) / 2 == pytest.approx(250_000, abs=20)


def wishing(frequency, rate, asked_at):
    client = SimpleNamespace(frequency=frequency, rate=rate, asked_at=asked_at)
    client.has_settled = lambda now: Client.has_settled(client, now)
    return [client]


@pytest.mark.parametrize(
    ("offset", "rate", "is_retuned"),
    [
        (1e6, 250e3, False),
        (1.15e6, 250e3, True),
        (100e3, 2.4e6, False),
        (400e3, 2.4e6, True),
        (500e3, 3.2e6, False),
        (300e6, 1e6, True),
    ],
)
def test_the_radio_is_retuned_once_and_only_for_what_lies_beyond_its_band(offset, rate, is_retuned):
    retuner, clients = Retuner(2.4e6), wishing(1e8 + offset, rate, 0)
    wanted = [retuner.wanted(clients, 1e8, now) for now in (0.1, 1, 9)]
    assert wanted == [None, 1e8 + offset if is_retuned else None, None]


def test_the_radio_returns_to_a_client_when_the_one_that_took_it_away_has_left():
    retuner, first, second = Retuner(2.4e6), wishing(1e8, 1e6, 0), wishing(9e8, 1e6, 5)
    assert retuner.wanted(first + second, 1e8, 6) == 9e8
    assert [retuner.wanted(first + second, 9e8, now) for now in (7, 20)] == [None, None]
    assert retuner.wanted(first, 9e8, 21) == 1e8


@pytest.mark.parametrize("every", [0.2, 1, 4])
def test_no_client_keeps_the_radio_calibrating(every):
    retuner, frequency, now, away = Retuner(2.4e6), 1e8, 0.0, 0.0
    while now < 600:
        asked_at = now // every * every
        if wanted := retuner.wanted(wishing(2e8 + 1e7 * asked_at, 1e6, asked_at), frequency, now):
            frequency, now, away = wanted, now + 5, away + 5
        now += 0.05
    assert (away == 0) if every < 0.5 else (100 < away < 205)
