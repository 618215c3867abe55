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


def processor_time(*arguments: str) -> float:
    """Of a command, on all its threads."""
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        start = time.process_time()
        assert command(arguments) == 0
        return time.process_time() - start


def channels() -> None:
    """`run --signal all` on channels of 12.5 kHz. The pass includes reading and writing."""
    stations = [
        Source(23 * k, k % 5 * 5, "noise", offset_hz=(k - 7.5) * 125e3, bandwidth_hz=11e3)
        for k in range(STATIONS)
    ]
    x = Scene(ARRAY, stations[0], stations[1:], 0, 1, 90, sample_rate=RATE).generate(int(RATE))[0]
    print("\n| Recording | Files | Scan | Pass | The pass against real time | Most memory |")
    print("|---:" * 6 + "|")
    for seconds in (1, 4, 8):  # The first loads the kernels, and is not shown.
        with tempfile.TemporaryDirectory() as folder:
            name = f"{folder}/band.sigmf-meta"
            with open_writer(name, channels=5, sample_rate=RATE, frequency=446e6) as writer:
                for _ in range(seconds):
                    writer.write(x)
            run = ("run", name, "--sources", str(STATIONS), "--signal", "all", "-o", folder)
            scan = processor_time("scan", *run[1:4])
            spent = processor_time(*run) - scan
            tracemalloc.start()
            processor_time(*run)
            memory = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            files = len(list(Path(folder).glob("signals-*.sigmf-meta")))
        if seconds > 1:
            cells = [f"{seconds} s", f"{files}", f"{scan:.1f} s", f"{spent:.1f} s"]
            cells += [f"{seconds / spent:.2f} ×", f"{memory / 1e6:.0f} MB"]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    separating()
    channels()
