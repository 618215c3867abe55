"""RccmMcg in a still scene and in busy ones, on one core. Prints a Markdown table.

Six stations, 10 to 30 dB stronger than the wanted signal, take turns. In the last column one of
them stays, and the signal moves to and fro, and is followed. Each figure is from a new beamformer,
so it includes finding the signal.

python benchmarks/busy.py [CHANNELS]
"""

import sys
import time
from dataclasses import replace

import numpy as np
import robustbeam as rb
from robustbeam.simulation import Scene, Source, measure_sinr_db

SAMPLES, STRETCH, ROUNDS = 4_000_000, 100, 7
TURNS = (None, 30_000, 5000, 1000)
STEP, STEP_DEGREES, SWING_DEGREES = 250, 0.1, 120  # At 25 kS/s, that is 10° a second.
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


def travel(array: rb.Array, wanted: Source) -> tuple[np.ndarray, ...]:
    """The same for a source that moves."""
    scene, parts = Scene(array, wanted, [Source(110, 20, "fm", 2)], 15, 1, 8), []
    for step in range(SAMPLES // STEP):
        away = SWING_DEGREES - abs(step * STEP_DEGREES % (2 * SWING_DEGREES) - SWING_DEGREES)
        scene.wanted = replace(wanted, azimuth=wanted.azimuth - away)
        x, sent = scene.generate(STEP)
        parts.append((x, sent, scene.optimum_weights().conj() @ x))
    return tuple(np.hstack(part) for part in zip(*parts, strict=True))


def share_near_best(y: np.ndarray, sent: np.ndarray, best: np.ndarray) -> float:
    rows = zip(*(part.reshape(-1, STRETCH)[::7] for part in (y, sent, best)), strict=True)
    return float(np.mean([measure_sinr_db(b, s) - measure_sinr_db(o, s) < 3 for o, s, b in rows]))


def run(steering: np.ndarray, x: np.ndarray, follow: bool) -> tuple[np.ndarray, float]:
    """The output, and the rate."""
    beamformer, start = rb.RccmMcg(steering, follow=follow), time.perf_counter()
    return beamformer.process(x), SAMPLES / (time.perf_counter() - start)


def main(channels: str = "5") -> None:
    array = rb.Array.uca(int(channels), spacing=0.45)
    steering = array.steering(40)
    print("| Wanted signal | Still |", *(f"Turns of {turn:,} |" for turn in TURNS[1:]), "Moving |")
    print("|---" + "|---:" * (len(TURNS) + 1) + "|")
    for name, wanted in WANTED.items():
        bands = [*(band(array, wanted, turn) for turn in TURNS), travel(array, wanted)]
        jobs = [(steering, x, x is bands[-1][0]) for x, _, _ in bands]
        rates = np.median([[run(*job)[1] for job in jobs] for _ in range(ROUNDS)], axis=0)
        cells = [f"{rates[0] / 1e6:.0f} MS/s", *(f"{each / rates[0]:.2f}" for each in rates[1:])]
        if wanted.power_db == 0:
            for index, (job, (_, sent, best)) in enumerate(zip(jobs, bands, strict=True)):
                cells[index] += f", {share_near_best(run(*job)[0], sent, best):.0%}"
        print(f"| {name} |", *(f"{cell} |" for cell in cells), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
