"""The decisions of ./run, with stand-ins for apt and pip. CI itself runs it with the real ones."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

# Like the real one, this pip leaves a `robustbeam` command. That prints its folder and arguments.
PIP = """
import os, pathlib, sys
print(sys.argv[1:], file=open(os.environ["LOG"], "a"))
command = "import os, sys; print(os.getcwd(), sys.argv[1:]); sys.exit(len(sys.argv) - 2)"
pathlib.Path(sys.prefix, "bin/robustbeam").write_text(command)
sys.exit(os.environ.get("PIP_FAILURE"))
"""
# Spares each venv its own pip, and can hide GNU Radio from every Python.
SITECUSTOMIZE = """
import os, sys, venv
venv.EnvBuilder._setup_pip = lambda *arguments: None
if not os.path.exists(os.environ["GNURADIO_MARK"]):
    sys.modules["gnuradio"] = None
"""
PROGRAMS = {
    "apt-get": 'echo "apt-get $*" >>"$LOG"; [ -z "$APT_FAILURE" ] && touch "$GNURADIO_MARK"',
    "dpkg-query": 'test -e "$GNURADIO_MARK" && printf installed',
    "sudo": 'exec "$@"',
    "python3": f'exec "{sys.executable}" "$@"',
    "gnuradio-companion": "",
}


@pytest.fixture
def log(user, tmp_path):
    """Puts the stand-ins in the user's way, and returns the file where they note their calls."""
    stand_ins = tmp_path / "stand-ins"
    (stand_ins / "pip").mkdir(parents=True)
    (stand_ins / "pip/__init__.py").touch()
    (stand_ins / "pip/__main__.py").write_text(PIP)
    (stand_ins / "sitecustomize.py").write_text(SITECUSTOMIZE)
    for name, script in PROGRAMS.items():
        (stand_ins / name).write_text(f"#!/bin/sh\n{script}\n")
        (stand_ins / name).chmod(0o755)
    (stand_ins / "gnuradio-companion").write_text(
        "#!python\nimport os, sys; print(sys.prefix, os.environ['GRC_BLOCKS_PATH'], sys.argv[1:])"
    )
    user.environment |= {
        "PATH": f"{stand_ins}{os.pathsep}{user.environment['PATH']}",
        "PYTHONPATH": str(stand_ins),
        "LOG": str(tmp_path / "log"),
        "GNURADIO_MARK": str(tmp_path / "GNU Radio is installed"),
    }
    (tmp_path / "log").touch()
    return tmp_path / "log"


def test_help_installs_nothing(user, checkout, log):
    assert "./run COMMAND" in user.run(checkout / "run", "--help")
    assert "./run COMMAND" in user.run(checkout / "run", status=2)
    assert not log.read_text()
    assert not (checkout / ".venv").exists()


@pytest.mark.gnuradio
def test_it_sets_up_once_holds_numpy_and_passes_the_command_on(user, checkout, log):
    printed = user.run(checkout / "run", "demo")
    assert "installing with apt" in printed
    assert "installing with pip" in printed
    assert "gnuradio" in log.read_text()
    assert f"numpy=={np.__version__}" in log.read_text()

    log.write_text("")
    printed = user.run(checkout / "run", "info", "a b.npy", "$x", status=2)
    assert printed == f"{user.folder} ['info', 'a b.npy', '$x']\n"
    assert not log.read_text()

    with open(checkout / "pyproject.toml", "a") as settings:
        settings.write("# Changed.\n")
    assert "installing with pip" in user.run(checkout / "run", "demo")


@pytest.mark.gnuradio
def test_the_demo_runs_without_gnuradio_and_companion_brings_it_later(user, checkout, log):
    printed = user.run(checkout / "run", "demo", APT_FAILURE="yes")
    assert "GNU Radio is not installed" in printed
    assert "['demo']" in printed
    assert "numpy==" not in log.read_text()
    assert user.run(checkout / "run", "demo") == f"{user.folder} ['demo']\n"

    newest_numpy = checkout / ".venv/lib/numpy-2"
    newest_numpy.touch()
    printed = user.run(checkout / "run", "grc", DISPLAY=":99")
    assert not newest_numpy.exists()
    showcase = checkout / "flowgraphs/showcase.grc"
    assert f"{checkout}/.venv {checkout}/grc_blocks ['{showcase}'" in printed


@pytest.fixture
def passing_tests(user, log):
    """Leaves only stand-ins on the PATH, with checks that all pass, and returns their folder."""
    stand_ins = Path(user.environment["PYTHONPATH"])
    (stand_ins / "pytest.py").touch()
    for checker in ("ruff", "mypy", "lint-imports"):
        (stand_ins / checker).symlink_to(shutil.which("true"))
    tools = "bash cat cmp cp dirname env ln mkdir readlink rm sed tail touch"
    for tool in tools.split():
        (stand_ins / tool).symlink_to(shutil.which(tool))
    user.environment["PATH"] = str(stand_ins)
    return stand_ins


@pytest.mark.usefixtures("passing_tests")
def test_without_micromamba_the_tests_say_so_and_in_ci_they_fail(user, checkout):
    assert "micromamba is missing" in user.run(checkout / "run", "test", CI="")
    assert "micromamba is missing" in user.run(checkout / ".ci/run", status=1)
    assert "need micromamba" in user.run(checkout / "run", "test", "--conda-forge", status=1)


def test_a_failure_on_another_stack_fails_the_tests(user, checkout, log, passing_tests):
    programs = {
        "conda-python": 'echo "python $*" >>"$LOG"; test "$2" != "$FAILING"',
        "micromamba": 'echo "micromamba $*" >>"$LOG"; test "$FAILING" != micromamba && '
        f'mkdir -p "$5/bin" && ln -s "{passing_tests}/conda-python" "$5/bin/python"',
    }
    for name, script in programs.items():
        (passing_tests / name).write_text(f"#!/bin/sh\n{script}\n")
        (passing_tests / name).chmod(0o755)
    for failing in ("micromamba", "pip", "pytest", "robustbeam"):
        user.run(checkout / ".ci/run", status=1, FAILING=failing)
    user.run(checkout / ".ci/run", FAILING="nothing")
    assert log.read_text().count("--override-channels --channel conda-forge") == 4
    assert "python=3.10" in log.read_text() and "numpy==1.21.2 numba==0.56 " in log.read_text()


def test_a_failed_pip_is_shown_and_tried_again(user, checkout, log):
    printed = user.run(checkout / "run", "demo", status=1, PIP_FAILURE="No route to the index")
    assert "No route to the index" in printed
    assert "['demo']" in user.run(checkout / "run", "demo")
