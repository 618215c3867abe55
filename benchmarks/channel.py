"""The Channel block beside one stock Frequency Xlating FIR Filter for each of five antennas.

The stock filters get the taps that firdes designs for the same band edges and 70 dB. Prints a
Markdown table.

python benchmarks/channel.py
"""

import time
from typing import Any

import numpy as np
import robustbeam as rb
from gnuradio import blocks, gr
from gnuradio import filter as filters
from robustbeam import blocks as ours
from robustbeam.simulation._timing import sustained_rate

ANTENNAS, RATE, OFFSET = 5, 2.4e6, 300e3
CASES = [(12.5e3, None), (12.5e3, 50), (12.5e3, 97), (200e3, None)]
ROUNDS, SAMPLES = 3, 30_000_000
X = np.random.default_rng(0).standard_normal((ANTENNAS, 2 << 16), np.float32).view(np.complex64)


def flow_rate(ports: list[Any], decimation: int) -> float:
    """Input samples a second on each antenna, from looping vector sources."""
    top = gr.top_block()
    for row, port in zip(X, ports, strict=True):
        end = blocks.head(gr.sizeof_gr_complex, SAMPLES // decimation)
        source, sink = blocks.vector_source_c(row, True), blocks.null_sink(gr.sizeof_gr_complex)
        top.connect(source, port, end, sink)
    start = time.perf_counter()
    top.run()
    return SAMPLES / (time.perf_counter() - start)


def one_round(bandwidth: float, decimation: int) -> tuple[float, float, float]:
    """The rates of the library, the block and the stock filters."""
    settings = (ANTENNAS, RATE, OFFSET, bandwidth, decimation)
    block = ours.channel(*settings)
    taps = filters.firdes.low_pass_2(1, RATE, 0.75 * bandwidth, bandwidth / 2, 70)
    stock = [filters.freq_xlating_fir_filter_ccf(decimation, taps, OFFSET, RATE) for _ in X]
    return (
        sustained_rate(rb.Channel(*settings).process, X),
        flow_rate([(block, port) for port in range(ANTENNAS)], decimation),
        flow_rate(stock, decimation),
    )


if __name__ == "__main__":
    print(
        "| Bandwidth, Hz | Decimation | Library, MS/s | Block, MS/s | Stock, MS/s | Block / stock |"
    )
    print("|---:|---:|---:|---:|---:|---:|")
    for bandwidth, stated in CASES:
        decimation = rb.Channel(ANTENNAS, RATE, OFFSET, bandwidth, stated).decimation
        rounds = np.array([one_round(bandwidth, decimation) for _ in range(ROUNDS)])
        rates = " | ".join(f"{rate / 1e6:.3g}" for rate in np.median(rounds, axis=0))
        ratio = np.median(rounds[:, 1] / rounds[:, 2])
        print(f"| {bandwidth:,.0f} | {decimation} | {rates} | {ratio:.2f} |")
