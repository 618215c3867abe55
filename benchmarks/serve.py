"""From a KrakenSDR to an rtl_tcp client: the share of a core, and whether anything is lost.

    .venv/bin/python benchmarks/serve.py [--seconds 30] [--rate 2048000]

A stand-in for the radio and a client each run in a process of their own. The client tunes 100 kHz
off the centre, so every sample is shifted and resampled. After a third of the time it tunes beyond
the band, which retunes the radio, and after two thirds the radio calibrates for two seconds. So
two gaps are the radio's own, and any more are frames that were fetched late. Processor time is
this process's, on all threads. The exit status is 1 if anything was lost.
"""

import argparse
import itertools
import multiprocessing
import sys
import threading
import time
from pathlib import Path

import numpy as np
import robustbeam as rb
from robustbeam.simulation import Scene, Source

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from kraken_server import Frame, KrakenServer
from rtl_tcp_client import Client, is_listening
from waiting import wait_until

RATE, FRAME, FREQUENCY, RETUNED = 2_400_000, 1 << 20, 433_920_000, 440_000_000
ARRAY, AZIMUTH, OFFSET = rb.Array.kraken("25cm", FREQUENCY), 20, 100e3
CALIBRATION = [Frame(1 << 16, frame_type=3, noise_source_state=1)] * 73


def radio(frame, seconds, pipe):
    before = [frame] * round(2 / 3 * seconds * RATE / FRAME)
    script = itertools.chain(before, CALIBRATION, itertools.repeat(frame))
    with KrakenServer(script, 5, FREQUENCY, RATE, real_time=True) as server:
        pipe.send(server.url)
        pipe.recv()


def client(port, rate, seconds, pipe):
    """Sends its pace, its longest wait, and how far the last samples' station is over the rest."""
    block, waits = rate // 10, []
    with Client(port).greeted() as link:
        link.tune(FREQUENCY + OFFSET, rate)
        link.samples(rate)
        began = last = time.monotonic()
        for tenth in range(round(10 * seconds)):
            if tenth == round(10 * seconds / 3):
                link.tune(RETUNED, rate)
            y = link.samples(block)
            waits.append(-last + (last := time.monotonic()))
    power = np.abs(y) ** 2
    steady = np.sqrt(max(2 * power.mean() ** 2 - np.mean(power**2), 0))
    pipe.send(
        (seconds / (last - began), max(waits), 10 * np.log10(steady / (power.mean() - steady)))
    )


def started(target, *arguments):
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    context.Process(target=target, args=(*arguments, theirs), daemon=True).start()
    return ours


def measure(frame, args, **wanted):
    said, station = [], started(radio, frame, args.seconds)
    with rb.open_input(station.recv(), ARRAY) as source:
        receiver = rb.Receiver(source, **wanted, report=said.append)
        serving = threading.Thread(target=receiver.serve, args=(0,))
        serving.start()
        port = int(wait_until(lambda: receiver.summary.outputs)[0].rpartition(":")[2])
        wait_until(lambda: is_listening(port))
        began, processor = time.monotonic(), time.process_time()
        pace, wait, sinr_db = started(client, port, args.rate, args.seconds).recv()
        share = (time.process_time() - processor) / (time.monotonic() - began)
        receiver.stop()
        serving.join()
    station.send("done")
    summary, is_slow = receiver.summary, any("too slowly" in text for text in said)
    assert summary.frequencies == (FREQUENCY, RETUNED)
    lost = summary.radio.gaps - 2 + summary.radio.dropped_frames + is_slow
    return f"{share:>16.0%}{lost:>8}{pace:>8.3f}{wait:>12.2f} s{sinr_db:>7.1f} dB", lost


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=30, help="of signal, for each row")
    parser.add_argument("--rate", type=int, default=2_048_000, help="that the client asks for")
    args = parser.parse_args()

    station = Source(AZIMUTH + 2, 0, "fm", 64)
    jammers = [Source(-70, 30, "noise"), Source(130, 20, "noise")]
    frame, _ = Scene(ARRAY, station, jammers, phase_error_deg=3, seed=1).generate(FRAME)
    rows = {
        "--azimuth": {"azimuth": AZIMUTH},
        "--clean": {"clean": True, "longest": None, "signal_width": 100e3},
    }
    print(
        f"{'':<12}{'share of a core':>16}{'losses':>8}{'pace':>8}{'longest wait':>14}{'SINR':>10}"
    )
    anything_lost = False
    for name, wanted in rows.items():
        stated = rb.open_input(frame, ARRAY, sample_rate=RATE, frequency=FREQUENCY)
        rb.Receiver(stated, **wanted)  # Compiles, untimed.
        row, lost = measure(frame, args, **wanted)
        print(f"{name:<12}{row}", flush=True)
        anything_lost |= lost > 0
    return int(anything_lost)


if __name__ == "__main__":
    sys.exit(main())
