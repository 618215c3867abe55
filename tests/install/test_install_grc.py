import dataclasses
import sys
from pathlib import Path

import pytest
from newcomer import ROBUSTBEAM, ROOT
from robustbeam.cli._main import main
from robustbeam.installation import _companion
from robustbeam.installation._interpreters import companion_python, probe

WHAT_PYTHON_SEES = """
import importlib.util, sys
specs = map(importlib.util.find_spec, ["numpy", "scipy", "numba", "cvxpy"])
print(sys.path, [spec and spec.origin for spec in specs])
"""


def user_site(user):
    return Path(user.run(user.system_python, "-m", "site", "--user-site").strip())


@pytest.mark.gnuradio
def test_stock_grcc_runs_the_blocks_other_programs_see_no_change_and_undo_removes_all(user):
    user_site(user).mkdir(parents=True)
    seen_before = user.run(user.system_python, "-c", WHAT_PYTHON_SEES)
    user.run(*ROBUSTBEAM, "install-grc")
    assert user.run(user.system_python, "-c", WHAT_PYTHON_SEES) == seen_before
    user.check_that_a_flowgraph_nulls_a_jammer()
    # cvxpy needs a newer SciPy than the system's, so the venv's must come first.
    user.run(user.system_python, "-c", "from gnuradio import gr; import robustbeam, cvxpy")

    assert "Removed" in user.run(*ROBUSTBEAM, "install-grc", "--undo")
    assert not user.files()
    assert "Nothing to undo" in user.run(*ROBUSTBEAM, "install-grc", "--undo")


@pytest.mark.gnuradio
def test_it_replaces_old_blocks_and_keeps_the_users_files(user):
    hier = user.home / "hier"
    old, theirs = hier / "robustbeam/robustbeam_gone.block.yml", hier / "robustbeam/notes.txt"
    edited = user.folder / "examples/showcase.grc"
    for path in (old, theirs, edited):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")
    printed = user.run(*ROBUSTBEAM, "install-grc", "--examples", "examples", GRC_HIER_PATH=hier)
    assert "Kept your own examples/showcase.grc" in printed
    assert not old.exists()
    assert len(list(edited.parent.iterdir())) == len(list(ROOT.glob("flowgraphs/*.grc")))
    user.run(*ROBUSTBEAM, "install-grc", "--undo", GRC_HIER_PATH=hier)
    assert user.files() == {theirs.relative_to(user.home)}
    assert theirs.read_text() == edited.read_text() == "mine"


@pytest.mark.gnuradio
def test_a_module_of_the_users_with_our_name_is_left_alone(user):
    theirs = user_site(user) / "robustbeam.py"
    theirs.parent.mkdir(parents=True)
    theirs.write_text("# mine")
    assert "move it away" in user.run(*ROBUSTBEAM, "install-grc", status=1)
    user.run(*ROBUSTBEAM, "install-grc", "--undo")
    assert theirs.read_text() == "# mine"


@pytest.mark.gnuradio
def test_nothing_is_left_if_flowgraphs_would_not_run(user):
    (user.folder / "numba.py").write_text("raise ImportError('made for another NumPy')")
    printed = user.run(*ROBUSTBEAM, "install-grc", status=1, PYTHONPATH=user.folder)
    assert "made for another NumPy" in printed
    assert "--system-site-packages" in printed
    assert not user.files()


@pytest.mark.gnuradio
def test_libraries_for_another_python_are_refused(monkeypatch, capsys, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    older = dataclasses.replace(probe(companion_python()), version="3.9")
    monkeypatch.setattr(_companion, "probe", lambda python: older)
    assert main(["install-grc"]) == 1
    assert "Companion runs on Python 3.9" in capsys.readouterr().err


@pytest.mark.gnuradio
def test_a_companion_that_cannot_be_asked_is_not_blamed_on_numpy(user):
    breaking = (
        "import sys, types; sys.modules['gnuradio.grc.core.Config'] = types.ModuleType('new')"
    )
    (user.folder / "sitecustomize.py").write_text(breaking)
    for command in ("install-grc", "doctor"):
        printed = user.run(*ROBUSTBEAM, command, status=1, PYTHONPATH=user.folder)
        assert "does not say where its blocks go" in printed
        assert "has no attribute 'Config'" in printed


def test_without_gnuradio_it_says_what_to_install(user):
    printed = user.run(*ROBUSTBEAM, "install-grc", status=1, PATH=user.folder)
    assert "apt install gnuradio" in printed
    assert len(printed.splitlines()) == 1


@pytest.mark.parametrize("first_line", ["#!{}/python3 -s", "#!/usr/bin/env python3", "#!/bin/sh"])
def test_companions_python_is_found_past_an_active_venv(first_line, tmp_path, monkeypatch):
    for name in ("grcc", "python3"):
        (tmp_path / name).write_text(first_line.format(tmp_path))
        (tmp_path / name).chmod(0o755)
    monkeypatch.setattr(sys, "base_prefix", "not the venv")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{tmp_path}")
    assert companion_python() == str(tmp_path / "python3")


@pytest.mark.parametrize("launcher", ["Scripts/grcc.exe", "Library/bin/gnuradio-companion.py"])
def test_companions_python_is_found_in_an_environment_laid_out_as_on_windows(
    launcher, tmp_path, monkeypatch
):
    for name in (launcher, "python.exe", "conda-meta/history"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(b"MZ\x90\0\xff")
    monkeypatch.setattr(sys, "base_prefix", "not conda's")
    monkeypatch.setenv("PATH", str((tmp_path / launcher).parent))
    assert companion_python() == str(tmp_path / "python.exe")

    # The environment's own Python finds it too while the environment is not active.
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    monkeypatch.setenv("PATH", "/usr/bin")
    assert companion_python() == str(tmp_path / "python.exe")
