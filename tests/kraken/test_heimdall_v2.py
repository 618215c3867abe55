"""The KrakenSDR's newer server, through the client, the library and the commands."""

import contextlib
import itertools
import socket
import struct

import numpy as np
import pytest
import robustbeam as rb
from hypothesis import given, settings
from hypothesis import strategies as st
from kraken_server import Frame, KrakenServer
from kraken_v2_server import CALIBRATE, CUT, DROP, LEAD, UNREACHABLE, Packet, V2Server, steps
from robustbeam import RobustbeamError
from robustbeam.cli._main import main
from robustbeam.network import KrakenClient, _kraken, _kraken_finder, _kraken_protocol, _kraken_v2
from robustbeam.network import _kraken_v2_protocol as protocol
from robustbeam.recordings import Capture, open_recording
from waiting import wait_until

PATIENCE = 60
N = 1000  # An eighth of a second at the stand-in's rate,
GUARD = [Packet(0)] * 6  # so these last for the guard time.
START = [Packet(0, state=3), *GUARD]
A, B, C = steps(3, N)


@pytest.fixture(autouse=True)
def short_waits(monkeypatch, tmp_path):
    monkeypatch.setattr(_kraken, "RETRY_SECONDS", 0.01)
    monkeypatch.chdir(tmp_path)


@contextlib.contextmanager
def connected(script=None, **wishes):
    with (
        V2Server(script or itertools.repeat(A)) as server,
        KrakenClient(server.url, **wishes) as client,
    ):
        client.open()
        yield server, client


def frame_at(client, frequency):
    def read():
        frame = client.read(PATIENCE)
        np.testing.assert_allclose(frame.samples, A, atol=1e-6)
        return frame.frequency == frequency and frame

    return wait_until(read)


def test_it_records_every_good_sample_and_none_of_the_noise_source(capsys):
    script = [*START, A, B, CALIBRATE, *GUARD[LEAD:], C]
    with V2Server(script) as server:
        options = ["-o", "x.sigmf-meta", "--duration", f"{3 * N}samples"]
        assert main(["record", server.url, *options]) == 0
    recording = open_recording("x.sigmf-meta")
    np.testing.assert_allclose(recording.read(0, 3 * N), np.hstack([A, B, C]), atol=1e-6)
    assert recording.sample_rate == 8000
    assert recording.captures == (Capture(0, 433.92e6), Capture(2 * N, 433.92e6, gap=True))
    assert "8,000 samples lost in 1 gap(s)" in capsys.readouterr().out
    assert server.commands == []


@pytest.mark.parametrize(
    ("packet", "warning"),
    [
        *((Packet(state=state), "") for state in (0, 1, 3, 5, 6, 0x4004)),
        (Packet(noise=1), ""),
        (Packet(state=0x304), "stale"),
        *((Packet(state=flag | 4), "not coherent") for flag in (0x400, 0x800, 0x1000, 0x2000)),
        (Packet(frequencies=[433.92e6] * 4 + [436e6]), "not coherent"),
        (Packet(hopping=1), "scanner"),
    ],
)
def test_a_packet_that_is_of_no_use_is_left_out_with_those_just_after_it(packet, warning, caplog):
    with connected([*START, A, packet, *GUARD, Packet(B, state=0x104)]) as (_, client):
        frames = [client.read(PATIENCE) for _ in range(2)]
    np.testing.assert_allclose([frame.samples for frame in frames], [A, B], atol=1e-6)
    assert [frame.lost for frame in frames] == [0, 7 * N]
    assert warning in caplog.text if warning else not caplog.text


def test_a_hop_shows_only_in_its_count_and_a_new_connection_may_follow_a_calibration():
    script = [*[Packet()] * 7, A, *[Packet(hops=1)] * 7, Packet(B, hops=1)]
    with connected(script) as (_, client):
        frames = [client.read(PATIENCE) for _ in range(2)]
    np.testing.assert_allclose([frame.samples for frame in frames], [A, B], atol=1e-6)


def test_settings_are_sent_once_and_the_frequency_is_exact():
    with connected(frequency=1_090_000_037, gain=30) as (server, client):
        assert frame_at(client, 1_090_000_037).gains == (297,) * 5
        client.set_frequency(1_090_000_537)  # This needs no calibration.
        frame_at(client, 1_090_000_537)
        assert client.counts.gaps == 0
    assert sorted(server.commands) == [
        ("frequency", 1_090_000_037),
        ("frequency", 1_090_000_537),
        ("gain", 29.7),
    ]


def test_two_clients_follow_another_programs_retune_and_do_not_take_it_back():
    cuts = []
    script = (cuts.pop() if cuts else A for _ in itertools.count())
    with connected(script, frequency=868e6) as (server, client), KrakenClient(server.url) as other:
        other.open()
        server.set("frequency", 145_000_000)
        assert frame_at(client, 145e6).lost and frame_at(other, 145e6)
        cuts.append(CUT)
        wait_until(lambda: frame_at(client, 145e6).lost)
        assert client.counts.reconnections == 1
    assert server.commands == [("frequency", 868_000_000)]


def test_a_retune_that_fails_is_named_and_the_next_one_works(caplog):
    with connected() as (_, client):
        client.set_frequency(UNREACHABLE)
        wait_until(lambda: "a retune has failed" in caplog.text)
        client.set_frequency(100e6)
        frame_at(client, 100e6)


def test_clipping_is_found_in_the_samples():
    loud = A.copy()
    loud[1, 5], loud[3, 999] = 1j, -1
    with connected([*START, A, loud]) as (_, client):
        assert [client.read(PATIENCE).clipped for _ in range(2)] == [(), (1, 3)]


def test_a_change_of_the_channel_count_ends_a_recording_and_keeps_it(capsys):
    with V2Server([*START, A, *[B[:4]] * 9]) as server:
        assert main(["record", server.url, "-o", "x.sigmf-meta"]) == 1
    assert "channel count changed" in capsys.readouterr().out
    assert open_recording("x.sigmf-meta").samples == N


def test_no_message_speaks_of_the_classic_servers_settings(caplog):
    with V2Server(itertools.repeat(A)) as server:
        with pytest.raises(RobustbeamError, match=r"sends 5 channels.*number of elements"):
            rb.open_input(server.url, num_channels=4)
        with KrakenClient(server.url) as client:
            client.open()
            server.__exit__()
            wait_until(lambda: "Check that Heimdall v2 runs" in caplog.text)
    assert "out_data_iface_type" not in caplog.text


def test_without_the_control_port_the_usual_rate_is_assumed_aloud(caplog):
    script = [np.zeros((1, 1 << 17))] * 16  # Just past the guard time.
    with V2Server(script, has_control=False) as server, rb.open_input(server.url) as source:
        assert source.sample_rate == 2.4e6
    assert "taken to be the usual 2.4 MS/s" in caplog.text


@pytest.mark.parametrize("running", ["v2", "classic", "neither"])
def test_a_bare_host_is_asked_which_server_it_runs(running, monkeypatch):
    with (
        V2Server(itertools.repeat(A)) as v2,
        KrakenServer(itertools.repeat(Frame(N)), real_time=True) as classic,
        socket.socket() as closed,
        socket.socket() as also_closed,
    ):
        for each in (closed, also_closed):
            each.bind(("127.0.0.1", 0))
        ports = {"v2": closed.getsockname()[1], "classic": also_closed.getsockname()[1]}
        ports[running] = {"v2": v2.port, "classic": classic.port}.get(running)
        monkeypatch.setattr(protocol, "DATA_PORT", ports["v2"])
        monkeypatch.setattr(_kraken_protocol, "DATA_PORT", ports["classic"])
        if running == "neither":
            with pytest.raises(RobustbeamError, match=r"refused.*Heimdall v2.*classic"):
                rb.open_input("kraken://127.0.0.1")
        else:
            with rb.open_input("kraken://127.0.0.1") as source:
                assert source.sample_rate == {"v2": 8000, "classic": 2.4e6}[running]
    assert not (v2.heard or classic.killed)


def test_a_server_that_is_slow_to_speak_is_still_recognised(monkeypatch):
    monkeypatch.setattr(_kraken_finder, "_GREETING_SECONDS", 0)
    with connected() as (_, client):
        frame_at(client, 433.92e6)


def test_packets_that_are_dropped_unmarked_are_reported(monkeypatch, caplog):
    monkeypatch.setattr(_kraken_v2, "_WINDOW_SECONDS", 0.05)
    script = itertools.cycle([A[:, :80], DROP, DROP])
    with (
        V2Server(itertools.chain(START, script), length=80, speed=1) as server,
        KrakenClient(server.url) as client,
    ):
        client.start()
        wait_until(lambda: "at places that the radio did not mark" in caplog.text)
    assert client.counts.unmarked_samples >= 2000


@pytest.mark.parametrize("lost", [0, 0.6])
def test_a_backlog_or_a_slow_crystal_is_no_loss(lost):
    meter, received = _kraken_v2.ShortfallMeter(), np.arange(0, 4000, 0.1)
    arrivals = 1.0001 * received + lost * (received > 300)
    arrivals[(arrivals > 100) & (arrivals < 101)] = 101
    assert sum(map(meter.missing, received, arrivals)) == pytest.approx(lost, abs=0.01)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.integers(0, 40), st.integers(0, 2**32 - 1), st.binary(max_size=120))
def test_any_header_is_read_or_refused(channels, length, rest):
    with contextlib.suppress(RobustbeamError):
        if header := protocol.parse_header(b"MCHQ" + struct.pack(">II", channels, length) + rest):
            assert (header.channels, header.length) == (channels, length)
            assert np.isfinite(header.frequencies).all() and header.packet_bytes < 65 << 20


@pytest.mark.parametrize(
    "line",
    [
        *(b"", b"\xff", b"[]", b"[" * 60_000, b'{"settings":3}', b'{"status":"success"}'),
        *(b'{"settings":{"center_freq":1,"sample_rate":%s}}' % r for r in (b"NaN", b"0", b"null")),
    ],
    ids=itertools.count(),
)
def test_only_a_sound_status_line_counts(line):
    assert protocol.parse_status(line) is None
