"""The time and memory that one `robustbeam` command takes, for the other benchmarks."""

import json
import resource
import subprocess
import sys
import time
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float
    output: str


def cost_of(*arguments: object) -> Cost:
    """Linux counts a parent's peak memory as its child's, so a small process stands between."""
    command = [sys.executable, __file__, *map(str, arguments)]
    return Cost(*json.loads(subprocess.check_output(command)))


if __name__ == "__main__":
    start = time.perf_counter()
    command = [sys.executable, "-m", "robustbeam", *sys.argv[1:]]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(done.stderr)
    cost = Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, done.stdout)
    print(json.dumps(cost))
