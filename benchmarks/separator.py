"""The Separator beside RccmMcg, and sixteen channels of a band, on one core. Prints Markdown.

python benchmarks/separator.py
"""

import contextlib
import io
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import robustbeam as rb
from busy import SAMPLES, TURNS, WANTED, band, share_near_best
from robustbeam.cli._main import main as command
from robustbeam.recordings import open_writer
from robustbeam.simulation import Scene, Source

ROUNDS = 5
ARRAY = rb.Array.uca(5, spacing=0.45)
RATE, STATIONS = 2.4e6, 16


def rate(processor: rb.Separator | rb.Beamformer, x: np.ndarray) -> float:
    start = time.process_time()
    processor.process(x)
    return SAMPLES / (time.process_time() - start) / 1e6


def separating() -> None:
    """Five antennas and three outputs. The share is of the time within 3 dB, for an FM signal."""
    print("| Band | Separator | RccmMcg | Ratio | Near the best |\n|---|---:|---:|---:|---:|")
    steering = ARRAY.steering(40)
    three = Scene(ARRAY, WANTED["FM"], [Source(150, 20, "qpsk"), Source(280, 10, "noise", 2)], 15)
    x, sent = three.generate(SAMPLES)
    bands = {"Three sources": lambda: (x, sent, three.optimum_weights().conj() @ x)}
    bands |= {f"Turns of {t:,}": lambda t=t: band(ARRAY, WANTED["FM"], t) for t in TURNS[1:]}
    for name, make in bands.items():
        samples, *truth = make()
        pairs = [
            (rate(rb.Separator(5, 3), samples), rate(rb.RccmMcg(steering), samples))
            for _ in range(ROUNDS)
        ]
        ours, theirs = np.median(pairs, axis=0)
        share = max(share_near_best(y, *truth) for y in rb.Separator(5, 3).process(samples))
        cells = [
            name,
            f"{ours:.1f} MS/s",
            f"{theirs:.1f} MS/s",
            f"{ours / theirs:.2f}",
            f"{share:.0%}",
        ]
        print("|", " | ".join(cells), "|", flush=True)


def channels() -> None:
    """`run --signal all`, with its scan, reading and writing. All threads' time is counted."""
    stations = [
        Source(23 * k, k % 5 * 5, "fm", offset_hz=(k - 7.5) * 125e3, bandwidth_hz=12.5e3)
        for k in range(STATIONS)
    ]
    x = Scene(ARRAY, stations[0], stations[1:], 0, 1, 90, sample_rate=RATE).generate(int(RATE))[0]
    print("\n| Recording | Files | Processor time | Against real time | Most memory |")
    print("|---:|---:|---:|---:|---:|")
    for seconds in (1, 2, 8):  # The first loads the kernels, and is not shown.
        with tempfile.TemporaryDirectory() as folder:
            name = f"{folder}/band.sigmf-meta"
            with open_writer(name, channels=5, sample_rate=RATE, frequency=446e6) as writer:
                for _ in range(seconds):
                    writer.write(x)
            arguments = ["run", name, "--signal", "all", "--sources", str(STATIONS), "-o", folder]
            with contextlib.redirect_stdout(io.StringIO()):
                start = time.process_time()
                assert command(arguments) == 0
                spent = time.process_time() - start
                tracemalloc.start()
                command(arguments)
                memory = tracemalloc.get_traced_memory()[1]
                tracemalloc.stop()
            files = len(list(Path(folder).glob("signals-*.sigmf-meta")))
        if seconds > 1:
            cells = [f"{seconds} s", f"{files}", f"{spent:.2f} s", f"{seconds / spent:.2f} ×"]
            print("|", " | ".join([*cells, f"{memory / 1e6:.0f} MB"]), "|", flush=True)


if __name__ == "__main__":
    separating()
    channels()
