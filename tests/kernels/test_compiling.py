"""Kernels on other processors, and their cache on disk."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import robustbeam as rb
from robustbeam.simulation import Scene, Source

BEAMFORM = """
import sys, numpy as np, robustbeam as rb
x = np.load(sys.argv[1])
beamformer = rb.RccmMcg(np.ones(len(x)))
np.save(sys.argv[1], np.concatenate([beamformer.process(part) for part in np.split(x, 200, 1)]))
"""
FIXED = """
from robustbeam.beamformers._fixed import FixedBeam
print(FixedBeam([1, 2]).process([[1j], [1j]]))
"""


def python(*arguments, **environment):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | environment
    command = [sys.executable, "-c", *map(str, arguments)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 processors")
@pytest.mark.parametrize("processor", ["haswell", "x86-64"])  # AVX2; 128 bits without FMA
def test_narrower_vectors_give_the_same_output(processor, tmp_path):
    x = Scene(rb.Array.ula(10), Source(2), [Source(40, 40, "noise")]).generate(9000)[0]
    np.save(tmp_path / "x.npy", x)
    settings = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": ""}
    python(BEAMFORM, tmp_path / "x.npy", NUMBA_CACHE_DIR=str(tmp_path), **settings)
    expected = rb.RccmMcg(np.ones(10)).process(x)
    np.testing.assert_allclose(np.load(tmp_path / "x.npy")[1000:], expected[1000:], atol=5e-3)


def test_the_cache_is_used_and_survives_damage_and_edits(tmp_path):
    package = tmp_path / "site" / "robustbeam"
    shutil.copytree(Path(rb.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # Root ignores permissions, so files stand where the usual cache folders would be made.
    (package / "kernels" / "__pycache__").touch()
    (tmp_path / "home").touch()
    places = {"PYTHONPATH": package.parent, "TMPDIR": tmp_path}
    places |= {"HOME": tmp_path / "home", "XDG_CACHE_HOME": tmp_path / "home"}

    def compiles():
        done = python(FIXED, **{name: str(path) for name, path in places.items()})
        assert done.stdout == "[0.+3.j]\n"
        return "compiling the fixed beam" in done.stderr

    assert [compiles(), compiles()] == [True, False]
    (code,) = tmp_path.glob("robustbeam-kernels-*/**/*.nbc")
    stored = bytearray(code.read_bytes())
    stored[100:1500] = bytes(1400)  # Still a sound pickle, with a hole in its machine code.
    code.write_bytes(stored)
    assert [compiles(), compiles()] == [True, False]
    (index,) = tmp_path.glob("robustbeam-kernels-*/**/*.nbi")
    index.unlink()
    index.mkdir()  # Even root can neither read nor replace this.
    assert compiles()
    index.rmdir()
    with (package / "kernels" / "_vector.py").open("a") as source:
        source.write("# An edit to a file that Numba itself does not watch.\n")
    assert compiles()
