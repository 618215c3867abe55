"""The library's speed on one core, beside plain C and NumPy. Prints Markdown tables.

Both C rivals are the paper's RCCM-MCG alone, built for each M with -march=native -ffast-math.
Contenders take turns for several rounds, and a figure is the median. Block-wise MVDR, which is what
is usually pasted into a Python block, is about twice as fast as RccmMcg but cancels the wanted
signal. LoadedSmi is slow because it returns to Python for each solve.

In a profile on an AMD Zen 5, the recursion took 60 to 80% of the time. Each step needs the result
of the one before, so with few antennas the processor mostly waits for that chain, which wider
vectors do not shorten. From about sixteen up, the limit is the multiplications, which grow as M².
Whitening, which keeps single precision safe under a strong jammer and which the rivals do without,
took 10 to 20%. Input and output took 5 to 10%, and so did the reviews of a still scene.

python benchmarks/kernels.py [--processor haswell] [CHANNELS ...]
"""

import argparse
import os

ROUNDS = 31  # Many short turns, so that a busy spell of the machine slows all contenders alike.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("channels", nargs="*", type=int)
    parser.add_argument("--processor", default="native", help="for both Numba and the C compiler")
    args = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if args.processor != "native":
        os.environ.update(NUMBA_CPU_NAME=args.processor, NUMBA_CPU_FEATURES="")
    against_c(args.channels or [2, 3, 4, 5, 8, 10, 16, 32], args.processor)
    if not args.channels:
        against_numpy()
        solvers()


def against_c(sizes: list[int], processor: str) -> None:
    import numpy as np
    import rivals
    import robustbeam as rb
    from robustbeam.simulation._timing import sustained_rate, timing_scene

    print("| M | Plain C | Tuned C | RCCM-MCG | ÷ plain | ÷ tuned | RCMV-MCG | `adapt_every=32` |")
    print("|---:" * 8 + "|")
    ratios = []
    for size in sizes:
        scene, a = timing_scene(size)
        x, plain = scene.generate(1 << 16)[0], rivals.table_three_in_c(a, processor)
        builds = rivals.tuned_builds(a, processor)
        tuned = max(builds, key=lambda build: sustained_rate(build, x[:, :4096], 0.02))
        for rival in (plain, tuned):
            rivals.require_same_recursion(rival, a, x)
        designs = rb.RccmMcg(a), rb.RcmvMcg(a), rb.RccmMcg(a, adapt_every=32)
        processes = plain, tuned, *(design.process for design in designs)
        rounds = [[sustained_rate(each, x, 0.01) for each in processes] for _ in range(ROUNDS)]
        first, best, ccm, cmv, sparse = np.median(rounds, axis=0) / 1e6
        ratios.append((ccm / first, ccm / best))
        row = f"{first:.3g} | {best:.3g} | {ccm:.3g} | {ccm / first:.1f} | {ccm / best:.1f}"
        print(f"| {size} | {row} | {cmv:.3g} | {sparse:.3g} |", flush=True)
    means = np.exp(np.mean(np.log(ratios), axis=0))
    print(f"\nMS/s. Geometric means: {means[0]:.2f} times plain C, {means[1]:.2f} times tuned C.\n")


def against_numpy() -> None:
    import rivals
    import robustbeam as rb
    from robustbeam.simulation import measure_sinr_db
    from robustbeam.simulation._timing import sustained_rate, timing_scene

    scene, a = timing_scene(5)
    x, sent = scene.generate(1 << 16)
    rivals.require_same_recursion(rivals.table_three_in_numpy(a), a, x)
    designs = rb.RccmMcg, rb.RcmvMcg, rb.WcCcm, rb.WcCmv, rb.LoadedSmi
    entries = {f"`{design.__name__}`": design(a).process for design in designs}
    entries["Block-wise MVDR in NumPy"] = rivals.blockwise_mvdr(a)
    entries["Table III in NumPy"] = rivals.table_three_in_numpy(a)
    print("| M = 5 | MS/s | SINR, dB |\n|---|---:|---:|")
    for name, process in entries.items():
        sinr = measure_sinr_db(process(x)[8192:], sent[8192:])
        print(f"| {name} | {sustained_rate(process, x) / 1e6:.3g} | {sinr:.1f} |", flush=True)
    print(f"| The optimum | | {scene.sinr_db(scene.optimum_weights()):.1f} |\n")


def solvers() -> None:
    import numpy as np
    from robustbeam.beamformers._cvxpy_solver import CvxpySolver
    from robustbeam.kernels import cone_solver
    from robustbeam.simulation._timing import sustained_rate, timing_scene

    for size in (5, 10):
        scene, a = timing_scene(size)
        x = scene.generate(1000)[0]
        y = a.conj() @ x / size
        program = (x * abs(y) ** 2) @ x.conj().T, x @ y.conj(), a, 0.3 * np.sqrt(size), 1
        direct, cone = (
            1e6 / sustained_rate(lambda _, f=solve, p=program: f(*p), x[:, :1])
            for solve in (cone_solver(), CvxpySolver(size))
        )
        print(f"M = {size}: a solve takes {direct:.0f} µs direct, {cone:.0f} µs through cvxpy.")


if __name__ == "__main__":
    main()
