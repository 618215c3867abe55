"""Installing with CMake, and running on the distribution's packages alone."""

import re
import subprocess

import numpy as np
import pytest
from newcomer import need, unavailable

pytestmark = pytest.mark.gnuradio


@pytest.fixture
def debian_numba(tmp_path):
    """Variables that add Debian's Numba to the system's Python, without installing it."""
    need("apt-get", "dpkg")
    folder = tmp_path / "debian"
    (folder / "lists/partial").mkdir(parents=True)

    def apt(*arguments):
        done = subprocess.run(["apt-get", *arguments], cwd=folder, capture_output=True, text=True)
        return None if done.returncode else done.stdout

    def download(*options):
        plan = apt(*options, "--simulate", "--no-install-recommends", "install", "python3-numba")
        missing = re.findall(r"(?m)^Inst (\S+) \(", plan or "")
        return plan and (not missing or apt(*options, "download", *missing) is not None)

    own_lists = ["-o", f"Dir::State::lists={folder}/lists", "-o", "Dir::Cache::pkgcache="]
    if not (download() or (apt(*own_lists, "update") and download(*own_lists))):
        unavailable("apt cannot fetch python3-numba")
    for package in folder.glob("*.deb"):
        subprocess.run(["dpkg", "--extract", package, folder], check=True)
    libraries = ":".join(map(str, folder.glob("usr/lib/*-linux-*")))
    python = {"PYTHONPATH": folder / "usr/lib/python3/dist-packages"}
    return python | ({"LD_LIBRARY_PATH": libraries} if libraries else {})


def files_under(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_the_default_install_runs_on_debians_packages_and_uninstalls(user, checkout, debian_numba):
    need("cmake", "make")
    stage = user.folder / "stage"
    user.run("cmake", "-S", checkout, "-B", "build")
    user.run("cmake", "--install", "build", DESTDIR=stage)

    # Unstaged, the package and the blocks would lie where Python and Companion look anyway.
    (package,) = stage.glob("usr/local/lib/*/*/robustbeam")
    blocks = stage / "usr/local/share/gnuradio/grc/blocks"
    searched = user.run(user.system_python, "-c", "import site; print(site.getsitepackages())")
    searched += user.run("gnuradio-config-info", "--prefs")
    assert f"/{package.parent.relative_to(stage)}'" in searched
    assert f"/{blocks.relative_to(stage)}" in searched
    assert (stage / "usr/local/share/gnuradio/examples/robustbeam/showcase.grc").exists()

    staged = debian_numba | {"GRC_BLOCKS_PATH": blocks}
    staged["PYTHONPATH"] = f"{package.parent}:{staged['PYTHONPATH']}"
    user.check_that_a_flowgraph_nulls_a_jammer(**staged)
    robustbeam = stage / "usr/local/bin/robustbeam"
    report = user.run(robustbeam, "doctor", **staged)
    assert re.search(r"Numba .*/python3/dist-packages/numba", report)

    if re.search(r"sigmf +not installed", report):
        np.save(user.folder / "in.npy", np.ones((5, 5000), np.complex64))
        command = ["run", "in.npy", "-o", "out.sigmf-meta", "--array", "ula", "--spacing", "0.5"]
        complaint = user.run(robustbeam, *command, "--azimuth", "0", status=1, **debian_numba)
        assert "install sigmf" in complaint
        assert "Traceback" not in complaint

    neighbour = blocks / "other_module.block.yml"
    neighbour.touch()
    user.run("cmake", "--build", "build", "--target", "uninstall", DESTDIR=stage)
    assert files_under(stage) == [neighbour]
    assert not list(stage.rglob("robustbeam"))


def test_the_command_works_under_a_prefix_of_the_users(user, checkout):
    need("cmake", "make")
    prefix = user.folder / "my prefix"
    user.run("cmake", "-S", checkout, "-B", "build", f"-DCMAKE_INSTALL_PREFIX={prefix}")
    uninstall = ["cmake", "--build", "build", "--target", "uninstall"]
    assert "Nothing was installed" in user.run(*uninstall, status=2)
    user.run("cmake", "--install", "build")
    assert user.run(prefix / "bin/robustbeam", "--version").startswith("robustbeam ")
    user.run(*uninstall)
    assert not files_under(prefix)
