"""`robustbeam scan` on 1 s and on 10 s of a crowded band: five channels at 2.4 MS/s, on one core.

python benchmarks/scan.py
"""

import json
import os
import tempfile
from pathlib import Path

import robustbeam as rb
from command import cost_of
from robustbeam.simulation import Scene, Source, crowded_band

RATE, CHUNK = 2.4e6, 240_000
OPTIONS = "--num-channels 5 --sample-rate 2.4M --array kraken --radius 0.38 --json"


def scan(recording: Path) -> str:
    cost = cost_of("scan", recording, *OPTIONS.split())
    signals = len(json.loads(cost.output)["signals"])
    times = f"{cost.seconds:.1f} s ({cost.processor_seconds:.1f} s of CPU time)"
    return f"{times}, {cost.megabytes:.0f} MB, {signals} signals"


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    wanted = Source(35, 0, "fm", offset_hz=300e3, bandwidth_hz=12.5e3)
    jammer = Source(150, 20, "noise", offset_hz=300e3, bandwidth_hz=12.5e3)
    others = [jammer, *crowded_band(13, RATE, [jammer])]
    scene = Scene(rb.Array.kraken(0.38), wanted, others, 0, sample_rate=RATE, dc_offset_db=0)
    with tempfile.TemporaryDirectory() as folder:
        recording, written = Path(folder, "band.cf32"), 0
        for seconds in (1, 10):
            with recording.open("ab") as file:
                while written < seconds * RATE:
                    file.write(scene.generate(CHUNK)[0].T.tobytes())
                    written += CHUNK
            scan(recording)  # Compiles the kernels, and fills the file cache.
            print(f"{seconds:2} s of 15 stations: {scan(recording)}")
