"""`robustbeam run` on cached 1 GB files of five antennas, against the library's own rate.

One run takes a whole band, and one a 12.5 kHz channel of a crowded band. Prints a Markdown table.

Start-up, about a second, is mostly imports and loading the kernels. For the whole band, `run`
trails the library mainly because it keeps excerpts in case taps would gain, which `--taps 1` stops.
Any run first spends up to half a second looking for channels that are out of step.

python benchmarks/replay.py
"""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import robustbeam as rb
from command import Cost, cost_of
from robustbeam.simulation import Scene, Source, crowded_band
from robustbeam.simulation._timing import sustained_rate, timing_scene

ANTENNAS, SHORT, LONG, ROUNDS = 5, 1 << 16, 3 << 23, 5
RATE, OFFSET, BANDWIDTH = 2.4e6, 300e3, 12.5e3


def run(recording: Path, options: str) -> Cost:
    output = recording.with_name("out.cf32")
    cost = cost_of("run", recording, "-o", output, "--num-channels", ANTENNAS, *options.split())
    output.unlink()
    return cost


def row(name: str, blocks: list[np.ndarray], process: Callable, options: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.cf32"), Path(folder, "long.cf32")
        short.write_bytes(blocks[0].T.tobytes())
        with long.open("wb") as file:
            for index in range(LONG // SHORT):
                file.write(blocks[index % len(blocks)].T.tobytes())
            os.fsync(file.fileno())  # Or the disk is still busy with it during the runs.
        library = sustained_rate(process, blocks[0])
        rounds = [(run(short, options), run(long, options)) for _ in range(ROUNDS)]
    start_up, whole = (min(costs) for costs in zip(*rounds, strict=True))
    rate = (LONG - SHORT) / (whole.seconds - start_up.seconds)
    times = f"{whole.seconds:.1f} | {start_up.seconds:.1f} | {rate / 1e6:.3g}"
    return f"| {name} | {times} | {rate / library:.2f} | {whole.megabytes:.0f} |"


def whole_band() -> str:
    scene, a = timing_scene(ANTENNAS)
    options = "--array ula --spacing 0.5 --azimuth 0"
    return row("The whole band", [scene.generate(SHORT)[0]], rb.RccmMcg(a).process, options)


def one_channel() -> str:
    array = rb.Array.kraken(0.38)
    wanted = Source(35, 0, "fm", offset_hz=OFFSET, bandwidth_hz=BANDWIDTH)
    jammer = Source(150, 20, "noise", offset_hz=OFFSET, bandwidth_hz=BANDWIDTH)
    scene = Scene(array, wanted, [jammer, *crowded_band(13, RATE, [jammer])], 0, sample_rate=RATE)
    blocks = [scene.generate(SHORT)[0] for _ in range(32)]
    channel, beam = rb.Channel(ANTENNAS, RATE, OFFSET, BANDWIDTH), rb.RccmMcg(array.steering(35))
    options = "--array kraken --radius 0.38 --azimuth 35 "
    options += f"--sample-rate {RATE} --offset {OFFSET} --bandwidth {BANDWIDTH}"
    return row("One channel", blocks, lambda x: beam.process(channel.process(x)), options)


if __name__ == "__main__":
    print("| `run` on 1 GB | Seconds | Of which start-up | Then MS/s | ÷ the library | MB |")
    print("|---" + "|---:" * 5 + "|")
    for case in (whole_band, one_channel):
        print(case(), flush=True)
