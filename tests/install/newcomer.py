"""Somebody with an empty home, no active venv and no variables that point to robustbeam."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
ROBUSTBEAM = [sys.executable, "-m", "robustbeam"]
SAMPLES = 40_000


def unavailable(reason):
    """CI must cover every route. Elsewhere one may be out of reach."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            unavailable(f"{program} is not installed")


class Newcomer:
    def __init__(self, place):
        self.home, self.folder = place / "home", place / "work"
        self.home.mkdir()
        self.folder.mkdir()
        # A conda environment stays active, as Companion is in it.
        venv = Path(sys.prefix) if sys.prefix != sys.base_prefix else None
        path = [folder for folder in os.get_exec_path() if Path(folder).parent != venv]
        self.environment = {
            key: value
            for key, value in os.environ.items()
            if not key.startswith(("PYTHON", "GRC_", "GR_", "XDG_", "VIRTUAL_ENV"))
        } | {"HOME": str(self.home), "PATH": os.pathsep.join(path)}

    def run(self, *command, status=0, **variables):
        """Return all that the command printed, having checked its exit status."""
        done = subprocess.run(
            [str(word) for word in command],
            cwd=self.folder,
            env=self.environment | {name: str(value) for name, value in variables.items()},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=900,
        )
        assert status in (None, done.returncode), done.stdout[-4000:]
        return done.stdout

    @property
    def system_python(self):
        """The one that the stock `grcc` starts."""
        return Path(shutil.which("grcc")).read_text().splitlines()[0].removeprefix("#!").strip()

    def files(self):
        """Those in the home, but for GNU Radio's own."""
        found = [path.relative_to(self.home) for path in self.home.rglob("*") if path.is_file()]
        return {path for path in found if path.parts[0] not in {".cache", ".gnuradio", ".config"}}

    def check_that_a_flowgraph_nulls_a_jammer(self, **variables):
        """With the stock `grcc`, on QPSK under a noise jammer 20 dB stronger."""
        (self.folder / "jammed.grc").write_text(json.dumps(_FLOWGRAPH, indent=1))
        printed = self.run("grcc", "--run", "jammed.grc", **variables)
        output = self.folder / "out.cf32"
        assert output.exists(), printed[-4000:]
        y = np.fromfile(output, np.complex64)
        assert len(y) == SAMPLES, printed[-4000:]
        check_clean_qpsk(y)


def check_clean_qpsk(y):
    """The fourth powers of QPSK symbols all point one way, and those of a jammer do not."""
    fourth = y[len(y) // 2 :].astype(complex) ** 4
    assert abs(fourth.mean()) > 0.8 * np.abs(fourth).mean()


def _block(name, kind, **parameters):
    return {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}


_FLOWGRAPH = {
    "options": {
        "parameters": {"id": "jammed", "generate_options": "no_gui", "run_options": "run"},
        "states": {"state": "enabled"},
    },
    "blocks": [
        _block("antennas", "robustbeam_array", antennas="5"),
        _block(
            "source",
            "robustbeam_simulated_source",
            array="antennas",
            sample_rate="1e6",
            real_time="False",
        ),
        _block("beam", "robustbeam_rccm_mcg", array="antennas", azimuth="0", maxoutbuf="4096"),
        _block("head", "blocks_head", num_items=str(SAMPLES)),
        _block("sink", "blocks_file_sink", file="out.cf32"),
    ],
    "connections": [
        *(["source", str(port), "beam", str(port)] for port in range(5)),
        ["beam", "0", "head", "0"],
        ["head", "0", "sink", "0"],
    ],
    "metadata": {"file_format": 1},
}
