"""The wait for compiling, with an empty kernel cache. Prints a Markdown table.

About half of a beamformer's wait is Numba's own work in Python, and half is LLVM's. Both are spread
over some sixty functions, and less optimisation (NUMBA_OPT=1) saves only a fifth.

python benchmarks/first_run.py
"""

import os
import subprocess
import sys
import tempfile
import time

NOISE = "np.random.default_rng(0).standard_normal(({}, 1 << 17), 'f').view('F')"
STEPS = {
    "The first beamformer": f"rb.RccmMcg(np.ones(5)).process({NOISE.format(5)})",
    "Another number of antennas": f"rb.RccmMcg(np.ones(4)).process({NOISE.format(4)})",
    "A channel": f"rb.Channel(5, 2.4e6, 300e3, 12.5e3).process({NOISE.format(5)})",
    "The Separator": f"rb.Separator(5, 3).process({NOISE.format(5)})",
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
            print(f"| {name} | {seconds_to_run(code):.0f} | {seconds_to_run(code):.1f} |")
