"""The blocks under GNU Radio's scheduler, beside Multiply by Matrix. Prints a Markdown table.

python benchmarks/flowgraphs.py
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import robustbeam as rb
from gnuradio import blocks, gr
from robustbeam import blocks as ours
from robustbeam.simulation._timing import sustained_rate, timing_scene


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


def measure(size: int) -> dict[str, str]:
    scene, a = timing_scene(size)
    x = scene.generate(1 << 16)[0]
    kernel = sustained_rate(rb.RccmMcg(a).process, x)
    with ThreadPoolExecutor(2) as pool:
        both = sum(pool.map(sustained_rate, [rb.RccmMcg(a).process for _ in range(2)], [x, x]))
    fixed = flow_rate(lambda: blocks.multiply_matrix_cc([list(a)]), x)
    one, two = (flow_rate(lambda: ours.rccm_mcg(a), x, copies) for copies in (1, 2))
    idle = flow_rate(lambda: ours.wc_ccm(a, endpoint=None, solve_every=10**9), x)
    rows = {
        "`rccm_mcg`": f"{one / 1e6:.1f} ({one / kernel:.2f} × the library)",
        "Two of them": f"{two / 1e6:.1f} ({two / one:.2f} × one)",
        "Two in the library, on two threads": f"{both / 1e6:.1f} ({both / kernel:.2f} × one)",
        "Multiply by Matrix": f"{fixed / 1e6:.1f}",
    }
    for name, make in {
        "`rccm_mcg`, `adapt_every=32`": lambda: ours.rccm_mcg(a, adapt_every=32),
        "`apply_weights`": lambda: ours.apply_weights(a, stale_after=60),
        "`wc_ccm`": lambda: ours.wc_ccm(a, endpoint=None),
        "`wc_ccm` with cvxpy": lambda: ours.wc_ccm(a, endpoint=None, solver="cvxpy"),
        "`wc_ccm`, `adapt_every=1`": lambda: ours.wc_ccm(a, endpoint=None, adapt_every=1),
    }.items():
        rate = flow_rate(make, x)
        share = f"; {rate / idle:.2f} × solver idle" if "wc_ccm" in name and "=" not in name else ""
        rows[name] = f"{rate / 1e6:.1f} ({rate / fixed:.2f} × Multiply{share})"
    return rows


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
    print("| MS/s | M = 5 | M = 10 |\n|---|---|---|")
    for name in five:
        print(f"| {name} | {five[name]} | {ten[name]} |")
    print("\nDelay at 48 kS/s: median {:.2f} ms, worst {:.1f} ms.".format(*delay_ms()))
