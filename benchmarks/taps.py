"""Taps on channels that differ across the band: their speed, or their loss. Prints Markdown.

The filter works in the time domain, which adds no delay beyond its own, and is faster than SciPy's
overlap-add up to about 200 taps.

python benchmarks/taps.py [--quality [TRIALS]]
"""

import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np
import robustbeam as rb
from robustbeam.simulation import Echo, Scene, Source
from robustbeam.simulation._timing import sustained_rate, timing_scene
from scipy import signal

TAPS, ROUNDS, SAMPLES = 33, 5, 30_000_000
CIRCLE, LOOK, BAND = rb.Array.uca(5, radius=0.38), 40, (-0.35, 0.35)
QPSK = Source(LOOK, samples_per_symbol=2, rolloff=0.35)
OFDM = Source(LOOK, modulation="noise", bandwidth_hz=0.7e6)
STRONG = Source(150, 30, "noise", bandwidth_hz=0.85e6)
WEAKER = replace(STRONG, azimuth=330, power_db=20)
NARROW = [
    Source(100 + 35 * k, 15, "fm", samples_per_symbol=50, offset=0.085 * k - 0.3) for k in range(8)
]
# The wanted signal, the jammers, and the SNR in dB.
SCENES = {
    "QPSK; jammers at +30 and +20 dB": (QPSK, [STRONG, WEAKER], 15),
    "Noise-like, as OFDM is": (OFDM, [STRONG, WEAKER], 15),
    "A jammer with an echo at −15 dB": (QPSK, [replace(STRONG, echoes=[Echo(200, 2.5, -15)])], 15),
    "Eight narrow jammers": (QPSK, NARROW, 15),
    "SNR −15 dB; a swept jammer at +65 dB": (
        QPSK,
        [Source(150, 65, "tone", sweep=0.8, sweep_period=250)],
        -15,
    ),
    "QPSK; jammers at +30 and 0 dB": (QPSK, [STRONG, replace(WEAKER, power_db=0)], 15),
    "Noise-like; jammers at +30 and 0 dB": (OFDM, [STRONG, replace(WEAKER, power_db=0)], 15),
}


def trial(wanted: Source, jammers: list[Source], snr_db: float, seed: int) -> list[float]:
    """The best SINR, then the losses with one tap and with many, at the delay that fits best."""
    wanted = replace(wanted, azimuth=LOOK + np.random.default_rng(seed).uniform(-8, 8))
    scene = Scene(CIRCLE, wanted, jammers, snr_db, 1, 8, seed, 1e6, skew=0.1, ripple_db=0.3)
    x, best = (
        scene.generate(140_000)[0],
        scene.sinr_db(scene.optimum_weights(TAPS, band=BAND), band=BAND),
    )
    results = [best]
    for taps in (1, TAPS):
        beamformer = rb.RccmMcg(CIRCLE.steering(LOOK), taps=taps)
        beamformer.process(x)
        delays = beamformer.delay + np.linspace(-0.3, 0.3, 21)
        results.append(best - max(scene.sinr_db(beamformer.weights, d, BAND) for d in delays))
    return results


def quality(trials: str = "20") -> None:
    print("| Scene | Best | One tap | 33 taps |\n|---|---:|---:|---:|")
    for name, scene in SCENES.items():
        results = [trial(*scene, seed) for seed in range(int(trials))]
        (best, _), *losses = np.percentile(results, [50, 90], axis=0).T.round(1) + 0
        print(f"| {name} | {best} |", *(f"{mid} ({tail}) |" for mid, tail in losses), flush=True)


def flow_rate(x: np.ndarray, inlets: list[Any], outlet: Any, wires: Any = ()) -> float:
    from gnuradio import blocks, gr

    top = gr.top_block()
    for row, inlet in zip(x, inlets, strict=True):
        top.connect(blocks.vector_source_c(row, True), inlet)
    for wire in wires:
        top.connect(*wire)
    top.connect(outlet, blocks.head(8, SAMPLES), blocks.null_sink(8))
    start = time.perf_counter()
    top.run()
    return SAMPLES / (time.perf_counter() - start)


def one_round(x: np.ndarray, a: np.ndarray) -> list[float]:
    """The rates of fixed stock filters, and of the block at each `adapt_every`."""
    from gnuradio import blocks
    from gnuradio import filter as filters
    from robustbeam import blocks as ours

    fixed, add = [filters.fft_filter_ccc(1, [0.1j] * TAPS) for _ in x], blocks.add_cc()
    rates = [flow_rate(x, fixed, add, [(f, (add, port)) for port, f in enumerate(fixed)])]
    for every in (1, 32):
        block = ours.rccm_mcg(a, adapt_every=every, taps=TAPS)
        rates.append(flow_rate(x, [(block, port) for port in range(len(x))], block))
    return rates


def filters_alone(x: np.ndarray) -> None:
    """Fixed taps: our kernel in the time domain, against SciPy's overlap-add."""
    from robustbeam.beamformers import FixedBeam

    print("\n| Taps | Time domain, MS/s | Overlap-add, MS/s |\n|---:|---:|---:|")
    for taps in (9, TAPS, 129, 409):
        weights, beam = np.ones((len(x), taps), np.complex64), FixedBeam(np.ones(len(x)))
        beam.weights = weights
        ours = sustained_rate(beam.process, x)
        theirs = sustained_rate(lambda x, w=weights: signal.oaconvolve(x, w, axes=1).sum(0), x)
        print(f"| {taps} | {ours / 1e6:.3g} | {theirs / 1e6:.3g} |")


def speed() -> None:
    scene, a = timing_scene(5, is_wide=True)
    x = scene.generate(1 << 18)[0]
    rounds = np.array([one_round(x, a) for _ in range(ROUNDS)])
    rates, ratios = np.median(rounds, axis=0) / 1e6, np.median(rounds / rounds[:, :1], axis=0)
    names = "Five FFT Filters with fixed taps", "`rccm_mcg`", "`rccm_mcg`, `adapt_every=32`"
    print("| Five antennas, 33 taps | MS/s | Ratio |\n|---|---:|---:|")
    for name, rate, ratio in zip(names, rates, ratios, strict=True):
        print(f"| {name} | {rate:.3g} | {ratio:.2f} |")
    filters_alone(x[:, : 1 << 16].copy())


if __name__ == "__main__":
    quality(*sys.argv[2:]) if sys.argv[1:2] == ["--quality"] else speed()
