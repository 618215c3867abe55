"""The wait for compiling, with an empty kernel cache. Prints a Markdown table.

About 60% of the wait is Numba's own work in Python, at a few milliseconds for each line of a
kernel. The rest is LLVM's. To measure another version, put it first on the PYTHONPATH.

python benchmarks/first_run.py
"""

import os
import subprocess
import sys
import tempfile
import time

NOISE = "np.random.default_rng(0).standard_normal(({}, 1 << 17), 'f').view('F')"
STEPS = {
    "A beamformer for five antennas": f"rb.RccmMcg(np.ones(5)).process({NOISE.format(5)})",
    "One for two": f"rb.RccmMcg(np.ones(2)).process({NOISE.format(2)})",
    "A channel": f"rb.Channel(5, 2.4e6, 300e3, 12.5e3).process({NOISE.format(5)})",
    "The Separator": f"rb.Separator(5, 3).process({NOISE.format(5)})",
    "The Cleaner": f"rb.Cleaner(5, 2.4e6, 12.5e3).process({NOISE.format(5)})",
}


def seconds_to_run(code: str) -> float:
    start = time.perf_counter()
    program = f"import numpy as np, robustbeam as rb; {code}"
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    print("| In this order | First use, s | Later, s |\n|---|---:|---:|")
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        for name, code in STEPS.items():
            print(f"| {name} | {seconds_to_run(code):.1f} | {seconds_to_run(code):.1f} |")
