"""How much of a core it takes to beamform or record a KrakenSDR, and whether anything is dropped.

    .venv/bin/python benchmarks/kraken.py [--seconds 30] [--algorithm rccm-mcg] [--adapt-every 1]

A stand-in for the radio, in another process, serves a jammed five-antenna scene over loopback
as Heimdall does by default: 2.4 MS/s, in frames of 2^20 samples, losing those that are fetched
late. Processor time is this process's, on all threads, so it includes receiving. The SINR of
the last frame shows that the work was done; `record` keeps one antenna's, and needs 96 MB of
temporary files for each second. The exit status is 1 if any sample was lost.
"""

import argparse
import contextlib
import importlib.util
import io
import itertools
import multiprocessing
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import robustbeam as rb
from robustbeam import blocks
from robustbeam.beamformers._catalog import create
from robustbeam.cli._main import main as command_line
from robustbeam.simulation import Scene, Source, measure_sinr_db

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from kraken_server import KrakenServer

RATE, FRAME, FREQUENCY = 2_400_000, 1 << 20, 433_920_000
RADIUS, AZIMUTH = "25cm", 20
ARRAY = rb.Array.kraken(RADIUS, FREQUENCY)


def serve(frame, pipe):
    with KrakenServer(itertools.repeat(frame), 5, FREQUENCY, RATE, real_time=True) as server:
        pipe.send(server.url)
        pipe.recv()


@contextlib.contextmanager
def radio(frame):
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    server = context.Process(target=serve, args=(frame, theirs), daemon=True)
    server.start()
    theirs.close()
    try:
        yield ours.recv()
    finally:
        server.terminate()
        server.join()


def in_a_flowgraph(url, samples, args):
    """Return the samples lost, and the last frame's output."""
    from gnuradio import blocks as stock
    from gnuradio import gr

    source = blocks.kraken_source(url)
    block = getattr(blocks, args.algorithm.replace("-", "_"))
    beamformer = block(ARRAY, azimuth=AZIMUTH, adapt_every=args.adapt_every)
    skip = stock.skiphead(gr.sizeof_gr_complex, samples - FRAME)
    head, sink = stock.head(gr.sizeof_gr_complex, FRAME), stock.vector_sink_c(1, FRAME)
    graph = gr.top_block()
    for channel in range(len(ARRAY)):
        graph.connect((source, channel), (beamformer, channel))
    graph.connect(beamformer, skip, head, sink)
    graph.run()
    return source._client.counts.lost_samples, sink.data()


def samples_lost(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as summary:
        if command_line([str(argument) for argument in arguments]):
            sys.exit(2)
    lost = re.search(r"(no|[\d,]+) samples lost", summary.getvalue())[1]
    return 0 if lost == "no" else int(lost.replace(",", ""))


def on_the_command_line(url, samples, args):
    """Return the samples lost, and the last frame's output."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "out.cf32")
        arguments = ["run", url, "-o", output, "--duration", f"{samples}samples"]
        arguments += ["--array", "kraken", "--radius", RADIUS, "--azimuth", AZIMUTH]
        arguments += ["--algorithm", args.algorithm, "--adapt-every", args.adapt_every]
        lost = samples_lost(*arguments)
        return lost, np.fromfile(output, np.complex64, offset=8 * (samples - FRAME))


def recorded(url, samples, args):
    """Return the samples lost, and the last frame of antenna 0."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "out.sigmf-data")
        lost = samples_lost("record", url, "-o", output, "--duration", f"{samples}samples")
        last = np.fromfile(output, np.complex64, offset=8 * len(ARRAY) * (samples - FRAME))
    return lost, last[:: len(ARRAY)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=30, help="of signal, for each row")
    parser.add_argument("--algorithm", choices=("rccm-mcg", "rcmv-mcg"), default="rccm-mcg")
    parser.add_argument("--adapt-every", type=int, default=1)
    args = parser.parse_args()

    jammers = [Source(-70, 30, "noise"), Source(130, 20, "fm")]
    scene = Scene(ARRAY, Source(AZIMUTH + 2), jammers, phase_error_deg=3, seed=1)
    frame, sent = scene.generate(FRAME)
    samples = max(round(args.seconds * RATE / FRAME), 1) * FRAME
    create(args.algorithm, ARRAY.steering(AZIMUTH)).process(frame[:, :1000])  # Compiles, untimed.
    routes = {"robustbeam record": recorded, "robustbeam run": on_the_command_line}
    if importlib.util.find_spec("gnuradio"):
        routes["flowgraph"] = in_a_flowgraph

    print(f"{args.algorithm}, adapt_every={args.adapt_every}, {samples / RATE:.1f} s of signal")
    print(f"SINR of one antenna: {measure_sinr_db(frame[0], sent):.1f} dB")
    print(f"{'':<18}{'samples lost':>14}{'share of a core':>17}{'SINR':>10}", flush=True)
    anything_lost = False
    for name, route in routes.items():
        with radio(frame) as url:
            began = time.process_time()
            lost, last = route(url, samples, args)
            share = (time.process_time() - began) / (samples / RATE)
        sinr = measure_sinr_db(np.array(last, np.complex64), sent)
        print(f"{name:<18}{lost:>14,}{share:>17.0%}{sinr:>7.1f} dB", flush=True)
        anything_lost |= lost > 0
    return int(anything_lost)


if __name__ == "__main__":
    sys.exit(main())
