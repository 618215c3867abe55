"""What robustbeam is measured against."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import robustbeam as rb

Process = Callable[[np.ndarray], np.ndarray]


def table_three_in_c(a: np.ndarray, processor: str) -> Process:
    """The published RCCM-MCG as one would first write it, compiled for this channel count."""
    return _built("table_three.c", a, processor)


def tuned_builds(a: np.ndarray, processor: str) -> list[Process]:
    """The same, laid out for the compiler's vectoriser, in each precision and padding."""
    paddings = {-(-len(a) // lanes) * lanes for lanes in (1, 4, 8)}
    return [
        _built("table_three_tuned.c", a, processor, f"-DREAL={real}", f"-DLANES={lanes}", level)
        for real in ("float", "double")
        for lanes in paddings
        for level in ("-O2", "-O3")
    ]


def _built(name: str, a: np.ndarray, processor: str, *options: str) -> Process:
    """Each call of the result starts afresh."""
    with tempfile.TemporaryDirectory() as folder:
        source, built, linked = Path(__file__).with_name(name), "t.o", f"{folder}/t.so"
        flags = ["-O3", f"-march={processor}", "-ffast-math", "-fPIC", f"-DCHANNELS={len(a)}"]
        subprocess.run(["cc", "-c", *flags, *options, source, "-o", built], cwd=folder, check=True)
        # Linked apart: with -ffast-math the library would change this process's rounding.
        subprocess.run(["cc", "-shared", built, "-o", linked, "-lm"], cwd=folder, check=True)
        beamform = ctypes.CDLL(linked).beamform

    def process(x: np.ndarray) -> np.ndarray:
        x, out = np.ascontiguousarray(x), np.empty(x.shape[1], np.complex64)
        beamform(a.ctypes, x.ctypes, out.ctypes, ctypes.c_long(len(out)))
        return out

    return process


def table_three_in_numpy(a: np.ndarray) -> Process:
    """The same in array expressions."""
    mu, eta, epsilon = 0.995, 0.25, 0.21 * len(a)

    def process(xs: np.ndarray) -> np.ndarray:
        R, w, g, p, out = np.eye(len(a)), a / len(a), a, a, []
        multiplier = previous = 100.0
        for x in xs.T:
            out.append(y := np.vdot(w, x))
            R = mu * R + np.outer(abs(y) ** 2 * x, x.conj())
            p_R, nu = R @ p + multiplier * epsilon * p, (multiplier - mu * previous) * epsilon
            alpha = (mu - eta) * np.vdot(p, g) / np.vdot(p, p_R)
            news = (1 - abs(y) ** 2) * y.conj() * x + nu * (a / (2 * epsilon) - w)
            w, g, last = w + alpha * p, mu * g - alpha * p_R + news, g
            p = g + np.vdot(g - last, g) / np.vdot(last, last) * p
            step = 100 * (epsilon * np.vdot(w, w).real - np.vdot(w, a).real + 1)
            while step <= -multiplier or step >= 200:
                step /= 2
            previous, multiplier = multiplier, multiplier + step
        return np.array(out)

    return process


def require_same_recursion(process: Process, a: np.ndarray, x: np.ndarray) -> None:
    """A rival that computed something else would make the comparison meaningless."""
    published = rb.RccmMcg.as_published(a, epsilon=0.21 * len(a))
    np.testing.assert_allclose(process(x[:, :20]), published.process(x[:, :20]), rtol=1e-3)


def blockwise_mvdr(a: np.ndarray) -> Process:
    """The usual embedded Python block: MVDR from each call's own 4096 snapshots."""

    def process(xs: np.ndarray) -> np.ndarray:
        out = []
        for start in range(0, xs.shape[1], 4096):
            x = xs[:, start : start + 4096]
            v = np.linalg.solve(x @ x.conj().T, a)
            out.append((v / np.vdot(a, v)).conj().astype(np.complex64) @ x)
        return np.concatenate(out)

    return process
