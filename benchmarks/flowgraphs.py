"""The blocks under GNU Radio's scheduler, beside Multiply by Matrix. Prints a Markdown table.

python benchmarks/flowgraphs.py
"""

import functools
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import robustbeam as rb
from gnuradio import blocks, gr
from robustbeam import blocks as ours
from robustbeam.simulation._timing import sustained_rate, timing_scene

ROUNDS = 7


def flow_rate(make: Callable[[], Any], x: np.ndarray, copies: int = 1) -> float:
    """Snapshots a second through all copies of a block, which share looping vector sources."""
    top, beamformers = gr.top_block(), [make() for _ in range(copies)]
    sources = [blocks.vector_source_c(row, True) for row in x]
    sinks = [blocks.null_sink(gr.sizeof_gr_complex) for _ in beamformers]
    for beamformer, sink in zip(beamformers, sinks, strict=True):
        for port, source in enumerate(sources):
            top.connect(source, (beamformer, port))
        top.connect(beamformer, sink)
    top.start()
    marks = []
    for _ in range(5):
        time.sleep(0.4)
        marks.append((time.perf_counter(), sum(sink.nitems_read(0) for sink in sinks)))
    top.stop()
    top.wait()
    seconds, snapshots = np.diff(marks, axis=0).T
    return float(np.max(snapshots / seconds))


def measure(size: int) -> dict[str, tuple[float, float, str]]:
    """By case: its median rate, its median ratio to another in the same round, and that other."""
    scene, a = timing_scene(size)
    x = scene.generate(1 << 16)[0]

    def block(make: Callable, copies: int = 1, **settings: Any) -> Callable[[], float]:
        return lambda: flow_rate(lambda: make(a, **settings), x, copies)

    wc_ccm = functools.partial(ours.wc_ccm, endpoint=None)
    library, one, fixed = "`RccmMcg` in the library", "`rccm_mcg`", "Multiply by Matrix"
    idle = "`wc_ccm`, solver idle"
    cases = {
        library: (lambda: sustained_rate(rb.RccmMcg(a).process, x), ""),
        one: (block(ours.rccm_mcg), library),
        "Two of them, together": (block(ours.rccm_mcg, 2), one),
        fixed: (block(lambda a: blocks.multiply_matrix_cc([list(a)])), ""),
        "`rccm_mcg`, `adapt_every=32`": (block(ours.rccm_mcg, adapt_every=32), fixed),
        "`apply_weights`": (block(ours.apply_weights, stale_after=60), fixed),
        "`wc_ccm`, `adapt_every=1`": (block(wc_ccm, adapt_every=1), fixed),
        "`wc_ccm`": (block(wc_ccm), fixed),
        idle: (block(wc_ccm, solve_every=10**9), "`wc_ccm`"),
        "`wc_ccm` with cvxpy": (block(wc_ccm, solver="cvxpy"), idle),
    }
    rounds = [{name: rate() for name, (rate, _) in cases.items()} for _ in range(ROUNDS)]
    return {
        name: (
            np.median([rates[name] for rates in rounds]),
            np.median([rates[name] / rates[other or name] for rates in rounds]),
            other,
        )
        for name, (_, other) in cases.items()
    }


def delay_ms(rate: int = 48_000, packet: int = 48) -> tuple[float, float]:
    """Median and worst time from a source's packet to the block's output, on a slow stream."""
    scene, a = timing_scene(5)
    x, sent, arrived = scene.generate(packet * 3000)[0], [], []

    class Radio(gr.sync_block):
        def work(self, _: Any, outputs: Any) -> int:
            start = self.nitems_written(0)
            if start == x.shape[1]:
                return -1
            time.sleep(packet / rate)
            for output, row in zip(outputs, x, strict=True):
                output[:packet] = row[start : start + packet]
            sent.append(time.perf_counter())
            return packet

    class Listener(gr.sync_block):
        def work(self, inputs: Any, _: Any) -> int:
            whole = (self.nitems_read(0) + len(inputs[0])) // packet
            arrived.extend([time.perf_counter()] * (whole - len(arrived)))
            return len(inputs[0])

    top, beamformer = gr.top_block(), ours.rccm_mcg(a)
    radio, listener = Radio("radio", [], [np.complex64] * 5), Listener("ear", [np.complex64], [])
    for port in range(5):
        top.connect((radio, port), (beamformer, port))
    top.connect(beamformer, listener)
    top.run()
    delays = 1e3 * (np.array(arrived) - sent)
    return float(np.median(delays)), float(delays.max())


if __name__ == "__main__":
    five, ten = measure(5), measure(10)
    print("| Case | M = 5, MS/s | Ratio | M = 10, MS/s | Ratio | Ratio to |")
    print("|---|---:|---:|---:|---:|---|")
    for name, (*_, other) in five.items():
        print(f"| {name} |", end="")
        for rate, ratio, _ in five[name], ten[name]:
            print(f" {rate / 1e6:.3g} | {f'{ratio:.2f}' if other else ''} |", end="")
        print(f" {other} |")
    print("\nDelay at 48 kS/s: median {:.2f} ms, worst {:.1f} ms.".format(*delay_ms()))
