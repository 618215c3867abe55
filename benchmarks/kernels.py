"""The library's speed on one core, beside plain C and NumPy. Prints Markdown tables.

python benchmarks/kernels.py [--processor haswell] [CHANNELS ...]
"""

import argparse
import os


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("channels", nargs="*", type=int)
    parser.add_argument("--processor", default="native", help="for both Numba and the C compiler")
    args = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if args.processor != "native":
        os.environ.update(NUMBA_CPU_NAME=args.processor, NUMBA_CPU_FEATURES="")
    against_c(args.channels or [2, 4, 5, 8, 9, 10, 16, 17, 32, 64, 128], args.processor)
    if not args.channels:
        against_numpy()
        solvers()


def against_c(sizes: list[int], processor: str) -> None:
    import numpy as np
    import rivals
    import robustbeam as rb
    from robustbeam.simulation._timing import sustained_rate, timing_scene

    print("| M | C | RCCM-MCG | ÷ C | RCMV-MCG | ÷ C | `adapt_every=32` |\n" + "|---:" * 7 + "|")
    ratios = {}
    for size in sizes:
        scene, a = timing_scene(size)
        x, in_c = scene.generate(1 << 16)[0], rivals.table_three_in_c(a, processor)
        rivals.require_same_recursion(in_c, a, x)
        designs = rb.RccmMcg(a), rb.RcmvMcg(a), rb.RccmMcg(a, adapt_every=32)
        processes = in_c, *(design.process for design in designs)
        rounds = [[sustained_rate(each, x, 0.1) for each in processes] for _ in range(7)]
        c, ccm, cmv, sparse = np.median(rounds, axis=0) / 1e6
        ratios[size] = ccm / c, cmv / c
        row = f"{c:.3g} | {ccm:.3g} | {ccm / c:.1f} | {cmv:.3g} | {cmv / c:.1f} | {sparse:.3g}"
        print(f"| {size} | {row} |", flush=True)
    if usual := [size for size in (4, 5, 8, 10, 16, 32) if size in ratios]:
        ccm, cmv = np.exp(np.mean(np.log([ratios[size] for size in usual]), axis=0))
        print(f"\nMS/s. Geometric means over M = {usual}: {ccm:.2f} and {cmv:.2f} times C.\n")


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
