"""A billion snapshots through one beamformer: SINR, level, phase, speed and memory over time.

python benchmarks/endurance.py [ALGORITHM]
"""

import resource
import sys
import time

import numpy as np
from robustbeam.beamformers._catalog import create
from robustbeam.simulation import measure_sinr_db
from robustbeam.simulation._timing import timing_scene

CHUNK, CHUNKS, REPORTS = 1_000_000, 1000, 5


def main(algorithm: str = "rccm-mcg") -> None:
    scene, a = timing_scene(5)
    beamformer, busy = create(algorithm, a), []
    print("| Snapshots | SINR, dB | Level | Phase | MS/s | Peak memory, MB |\n" + "|---:" * 6 + "|")
    for chunk in range(1, CHUNKS + 1):
        x, sent = scene.generate(CHUNK)
        start = time.thread_time()
        y = beamformer.process(x)
        busy.append(time.thread_time() - start)
        if chunk == 10 or chunk % (CHUNKS // REPORTS) == 0:
            gain, rate = np.mean(y * sent.conj()), CHUNK / np.mean(busy[-8:]) / 1e6
            memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            quality = f"{measure_sinr_db(y, sent):.2f} | {abs(gain):.3f}"
            row = f"{quality} | {np.angle(gain, deg=True):.1f}° | {rate:.1f} | {memory:.0f}"
            print(f"| {chunk * CHUNK:.0e} | {row} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
