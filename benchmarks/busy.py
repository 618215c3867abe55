"""RccmMcg in a still scene and in busy ones, on one core. Prints a Markdown table.

Six stations, 10 to 30 dB stronger than the wanted signal, take turns. Each figure is from a new
beamformer, so it includes finding the signal.

python benchmarks/busy.py [CHANNELS]
"""

import sys
import time

import numpy as np
import robustbeam as rb
from robustbeam.simulation import Scene, Source, measure_sinr_db

SAMPLES, STRETCH, ROUNDS = 4_000_000, 100, 7
TURNS = (None, 30_000, 5000, 1000)
AZIMUTHS = (100, 150, 200, 250, 300, 345)
WANTED = {
    "FM": Source(45, 0, "fm", 2),
    "Noise-like": Source(45, 0, "noise", 2),
    "None": Source(45, -200),
}


def band(array: rb.Array, wanted: Source, turn: int | None) -> tuple[np.ndarray, ...]:
    """The samples, what was sent, and the output of weights that know the truth at all times."""
    rng, scene, parts, left = (
        np.random.default_rng(0),
        Scene(array, wanted, [], 15, 1, 8),
        [],
        SAMPLES,
    )
    while left:
        count = min(int(turn * rng.uniform(0.5, 1.5)) if turn else left, left)
        scene.jammers = [Source(rng.choice(AZIMUTHS), rng.uniform(10, 30), "fm", 2)]
        x, sent = scene.generate(count)
        parts.append((x, sent, scene.optimum_weights().conj() @ x))
        left -= count
    return tuple(np.hstack(part) for part in zip(*parts, strict=True))


def share_near_best(y: np.ndarray, sent: np.ndarray, best: np.ndarray) -> float:
    rows = zip(*(part.reshape(-1, STRETCH)[::7] for part in (y, sent, best)), strict=True)
    return float(np.mean([measure_sinr_db(b, s) - measure_sinr_db(o, s) < 3 for o, s, b in rows]))


def rate(steering: np.ndarray, x: np.ndarray) -> float:
    beamformer, start = rb.RccmMcg(steering), time.perf_counter()
    beamformer.process(x)
    return SAMPLES / (time.perf_counter() - start)


def main(channels: str = "5") -> None:
    array = rb.Array.uca(int(channels), spacing=0.45)
    steering = array.steering(40)
    print("| Wanted signal | Still |", *(f"Turns of {turn:,} |" for turn in TURNS[1:]))
    print("|---" + "|---:" * len(TURNS) + "|")
    for name, wanted in WANTED.items():
        bands = [band(array, wanted, turn) for turn in TURNS]
        rates = np.median([[rate(steering, x) for x, _, _ in bands] for _ in range(ROUNDS)], axis=0)
        cells = [f"{each / 1e6:.1f} MS/s" for each in rates]
        if wanted.power_db == 0:
            shares = [share_near_best(rb.RccmMcg(steering).process(x), *rest) for x, *rest in bands]
            cells = [f"{cell}, {share:.0%}" for cell, share in zip(cells, shares, strict=True)]
        print(f"| {name} |", *(f"{cell} |" for cell in cells), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
