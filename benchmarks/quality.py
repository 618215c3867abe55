"""How far below the optimum SINR each beamformer ends, untold, by scene. Prints a Markdown table.

python benchmarks/quality.py [TRIALS]
"""

import sys

import numpy as np
import robustbeam as rb
from robustbeam.simulation import Scene, Source, measure_sinr_db

DESIGNS = rb.RccmMcg, rb.WcCcm, rb.RcmvMcg, rb.WcCmv, rb.LoadedSmi
CIRCLE, LOOK, SNAPSHOTS, SCORED = rb.Array.uca(5, radius=0.38), 40, 24_000, 8000

MSK = {"modulation": "msk", "samples_per_symbol": 4}
FM = {"modulation": "fm", "samples_per_symbol": 50}
NOISE = {"modulation": "noise"}
RATE = 48e3


def voice(modulation: str) -> dict:
    return {"modulation": modulation, "offset_hz": 500, "bandwidth_hz": 12e3, "audio": "speech"}


USUAL = [Source(150, 30, **MSK), Source(280, 15, **NOISE)]
# The wanted signal's settings, the jammers, and the SNR in dB.
SCENES = {
    "MSK; jammers at +30 and +15 dB": (MSK, USUAL, 15),
    "The same at SNR −5 dB": (MSK, USUAL, -5),
    "The same at SNR 30 dB": (MSK, USUAL, 30),
    "Pulse-shaped QPSK": ({"samples_per_symbol": 4, "rolloff": 0.35}, USUAL, 15),
    "16-QAM": ({"modulation": "qam16"}, USUAL, 15),
    "Noise-like, as OFDM is": (NOISE, USUAL, 15),
    "Noise-like at SNR 30 dB": (NOISE, USUAL, 30),
    "SSB speech": (voice("usb"), USUAL, 15),
    "AM speech": (voice("am"), USUAL, 15),
    "Bursts, on 20% of the time": (MSK | {"duty": 0.2, "period": 1500}, USUAL, 15),
    "FM against FM, 50 times oversampled": (FM, [Source(150, 30, **FM)], 15),
    "An MSK jammer of equal power": (MSK, [Source(150, 0, **MSK)], 15),
    "An MSK jammer 10 dB weaker": (MSK, [Source(150, -10, **MSK)], 25),
    "Noise-like against a jammer just like it": (NOISE, [Source(150, 0, **NOISE)], 15),
    "A jammer at +60 dB": (MSK, [Source(150, 60, **NOISE)], 15),
    "A pulsed jammer": (MSK, [Source(150, 30, duty=0.15, period=3000, **NOISE)], 15),
    "A noise jammer 20° from the look": (MSK, [Source(60, 20, **NOISE)], 15),
    "Four noise jammers": (MSK, [Source(az, 20, **NOISE) for az in (90, 120, 150, 180)], 15),
    "Four that mimic the look": (MSK, [Source(az, 20, **NOISE) for az in (100, 160, 215, 290)], 15),
}


def trial(wanted: dict, jammers: list[Source], snr_db: float, seed: int) -> list[float]:
    """The optimum SINR, then each design's loss against it, in dB."""
    azimuth = LOOK + np.random.default_rng(seed).uniform(-8, 8)
    scene = Scene(CIRCLE, Source(azimuth, **wanted), jammers, snr_db, 1, 8, seed, sample_rate=RATE)
    x, sent = scene.generate(SNAPSHOTS)
    outputs = [scene.optimum_weights().conj() @ x]
    outputs += [design(CIRCLE.steering(LOOK)).process(x) for design in DESIGNS]
    best, *ours = (measure_sinr_db(y[-SCORED:], sent[-SCORED:]) for y in outputs)
    return [best, *(best - sinr for sinr in ours)]


def main(trials: str = "50") -> None:
    print("| Scene | Optimum |", *(f"`{design.__name__}` |" for design in DESIGNS))
    print("|---|---:" + "|---:" * len(DESIGNS) + "|")
    for name, scene in SCENES.items():
        results = [trial(*scene, seed) for seed in range(int(trials))]
        (best, _), *losses = np.percentile(results, [50, 90], axis=0).T.round(1) + 0
        print(f"| {name} | {best} |", *(f"{mid} ({tail}) |" for mid, tail in losses), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
