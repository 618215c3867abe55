"""Installing beside GNU Radio from conda-forge. `./run test` runs these in such an environment."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from newcomer import ROOT, need

PREFIX = Path(sys.prefix)
ROBUSTBEAM = PREFIX / "bin/robustbeam"


def test_this_is_conda_forges_gnuradio_and_no_other_channels():
    records = [path.read_text() for path in (PREFIX / "conda-meta").glob("*.json")]
    assert any('"name": "gnuradio-core"' in record for record in records)
    assert all(re.search(r'"url": "[^"]*/conda-forge/', record) for record in records)


def test_doctors_remedy_makes_stock_grcc_run_the_blocks_and_undo_removes_all(user):
    report = user.run(ROBUSTBEAM, "doctor", status=1)
    assert re.findall(r"FAULT +(\w+).*\n +remedy: (.*)", report) == [
        ("Blocks", "robustbeam install-grc")
    ]
    assert re.search(r"install -p .* -c conda-forge cvxpy", report)
    assert not re.search(r"\bapt\b|Gtk", report)

    assert "robustbeam.py" not in user.run(ROBUSTBEAM, "install-grc")
    assert "No faults" in user.run(ROBUSTBEAM, "doctor")
    user.check_that_a_flowgraph_nulls_a_jammer()
    user.run(ROBUSTBEAM, "install-grc", "--undo")
    assert not [path for path in user.files() if "robustbeam" in str(path)]


def test_an_environment_that_is_not_active_finds_its_own_companion_and_keeps_old_blocks(user):
    (user.home / ".grc_gnuradio").mkdir()  # Companion would ignore it once the newer folder exists.
    path = os.pathsep.join(folder for folder in os.get_exec_path() if Path(folder).parent != PREFIX)
    assert ".grc_gnuradio/robustbeam" in user.run(ROBUSTBEAM, "install-grc", PATH=path)
    assert not (user.home / ".local/state/gnuradio").exists()
    report = user.run(ROBUSTBEAM, "doctor", PATH=path)
    assert f"runs on {PREFIX}" in report


@pytest.mark.parametrize("is_for_this_python", [False, True])
def test_a_forwarder_hides_the_environments_own_copy_only_from_its_python(user, is_for_this_python):
    forwarder = Path(user.run(sys.executable, "-m", "site", "--user-site").strip(), "robustbeam.py")
    forwarder.parent.mkdir(parents=True)
    package, home = ROOT / "python/robustbeam", sys.prefix if is_for_this_python else "/usr"
    source = (package / "installation/_forwarder.py").read_text()
    forwarder.write_text(f"{source}\n_forward({str(package)!r}, [], [], {home!r})\n")
    found = user.run(sys.executable, "-c", "import robustbeam; print(robustbeam.__file__)")
    assert found.startswith(str(package if is_for_this_python else PREFIX))


def test_cmake_installs_into_the_environment_by_default(user, checkout):
    need("cmake", "make")
    stage = user.folder / "stage"
    user.run("cmake", "-S", checkout, "-B", "build")
    user.run("cmake", "--install", "build", DESTDIR=stage)
    staged = stage / PREFIX.relative_to("/")
    assert (staged / "share/gnuradio/grc/blocks/robustbeam_array.block.yml").exists()
    assert list(staged.glob("lib/python3.*/site-packages/robustbeam/__init__.py"))
    version = subprocess.check_output([staged / "bin/robustbeam", "--version"], text=True)
    assert version.startswith("robustbeam ")
