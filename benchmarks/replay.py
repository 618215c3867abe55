"""`robustbeam run` on a cached 1 GB file of five channels, against the library's own rate.

python benchmarks/replay.py
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import robustbeam as rb
from robustbeam.simulation._timing import sustained_rate, timing_scene

CHUNK, CHUNKS = 1 << 16, 382


def seconds_to_run(recording: Path) -> float:
    command = [sys.executable, "-m", "robustbeam", "run", recording, "--num-channels", "5"]
    command += ["--array", "ula", "--spacing", "0.5", "--azimuth", "0"]
    output = recording.with_name("out.cf32")
    start = time.perf_counter()
    subprocess.run([*command, "-o", output], check=True, capture_output=True)
    seconds = time.perf_counter() - start
    output.unlink()
    return seconds


if __name__ == "__main__":
    scene, a = timing_scene(5)
    x = scene.generate(CHUNK)[0]
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.cf32"), Path(folder, "long.cf32")
        short.write_bytes(interleaved := x.T.tobytes())
        with long.open("wb") as file:
            file.writelines([interleaved] * CHUNKS)
        library = sustained_rate(rb.RccmMcg(a).process, x)
        start_up, whole = (min(seconds_to_run(path) for _ in range(4)) for path in (short, long))
    rate = CHUNK * (CHUNKS - 1) / (whole - start_up)
    memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"{whole:.1f} s, of which {start_up:.1f} s start-up, in {memory:.0f} MB.")
    print(f"After start-up {rate / 1e6:.1f} MS/s, {rate / library:.2f} × the library's rate.")
