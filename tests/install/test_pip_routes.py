"""Installing with pip, and using the result from outside the checkout."""

import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from newcomer import ROOT, check_clean_qpsk, need, unavailable
from robustbeam import Array
from robustbeam.simulation import Scene, Source

PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def expected_files():
    package = ROOT / "python"
    files = [path.relative_to(package) for path in package.glob("robustbeam/**/*.py")]
    data = [*ROOT.glob("grc_blocks/*.yml"), *ROOT.glob("flowgraphs/*.grc")]
    files += [f"robustbeam/{path.relative_to(ROOT)}" for path in data]
    return {*map(str, files), "robustbeam/py.typed"}


@pytest.fixture
def wheel(user, checkout):
    (checkout / "flowgraphs/showcase.py").write_text("# As Companion leaves it.")
    user.run(*PIP, "wheel", *OFFLINE, checkout)
    return next(user.folder.glob("*.whl"))


def test_the_wheel_carries_the_code_the_blocks_and_the_examples(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert "robustbeam/flowgraphs/showcase.grc" in names
    assert names == expected_files()


def test_a_git_url_installs_the_same_files_and_a_working_command(user, checkout):
    need("git")
    git = ["git", "-C", checkout, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in (["init"], ["add", "."], ["commit", "-m", "All"]):
        user.run(*git, *command)
    target = user.folder / "site-packages"
    user.run(*PIP, "install", *OFFLINE, "--no-compile", "-t", target, f"git+{checkout.as_uri()}")
    installed = [path for path in target.glob("robustbeam/**/*") if path.is_file()]
    assert {str(path.relative_to(target)) for path in installed} == expected_files()
    assert "install-grc" in user.run(target / "bin/robustbeam", "--help", PYTHONPATH=target)


@pytest.mark.gnuradio
def test_a_plain_venv_with_the_newest_numpy_serves_the_command_line_and_then_companion(user, wheel):
    venv = user.folder / "venv"
    user.run(sys.executable, "-m", "venv", "--without-pip", venv)
    # The real home, for pip's settings and cache.
    installing = subprocess.run(
        [*PIP, "--python", venv / "bin/python", "install", "--no-compile", "--retries=2", wheel],
        env={key: value for key, value in os.environ.items() if key != "PYTHONPATH"},
        capture_output=True,
        text=True,
    )
    if installing.returncode:
        unavailable(f"pip cannot fetch the libraries: {installing.stderr[-1000:]}")
    python, robustbeam = venv / "bin/python", venv / "bin/robustbeam"
    assert "No module named" in user.run(python, "-c", "import gnuradio", status=1)
    assert int(user.run(python, "-c", "import numpy; print(numpy.__version__[0])")) >= 2

    x, _ = Scene(Array.ula(5), Source(2), [Source(-40, 20, "noise")]).generate(20_000)
    np.save(user.folder / "in.npy", x)
    aim = ["--array", "ula", "--spacing", "0.5", "--azimuth", "0"]
    user.run(robustbeam, "run", "in.npy", "-o", "out.sigmf-meta", "--plot", "out.png", *aim)
    check_clean_qpsk(np.fromfile(user.folder / "out.sigmf-data", np.complex64))
    assert "5" in user.run(robustbeam, "info", "in.npy")

    # Companion's Python has its own NumPy, which this venv's must not displace.
    user.run(robustbeam, "install-grc", "--examples", "examples")
    assert (user.folder / "examples/showcase.grc").exists()
    user.check_that_a_flowgraph_nulls_a_jammer()
    assert "No faults" in user.run(robustbeam, "doctor")

    venv.rename(user.folder / "moved")
    complaint = user.run(user.system_python, "-c", "import robustbeam", status=1)
    assert "Run `robustbeam install-grc` again" in complaint
