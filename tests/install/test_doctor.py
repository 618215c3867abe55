import dataclasses
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from newcomer import ROBUSTBEAM, ROOT
from robustbeam.installation import _checks, _remedies
from robustbeam.installation._interpreters import GNURADIO, Interpreter, Module


def faults(report):
    """Each fault's topic, text and remedy."""
    return re.findall(r"FAULT +(.+?)  +(.*)\n +remedy: (.*)", report)


@pytest.mark.gnuradio
def test_each_fault_is_named_and_its_remedy_cures_it(user):
    cache, old_blocks = user.folder / "cache", user.folder / "old blocks"
    variables = {"NUMBA_CACHE_DIR": cache, "GRC_BLOCKS_PATH": f"~/blocks:{old_blocks}"}
    report = user.run(*ROBUSTBEAM, "doctor", status=1, **variables)
    assert {topic: remedy for topic, _, remedy in faults(report)} == {
        "Companion": "robustbeam install-grc",
        "Blocks": "robustbeam install-grc",
    }
    assert "Companion skips ~/blocks" in report
    assert not user.files()

    user.run(*ROBUSTBEAM, "install-grc")
    shutil.copytree(ROOT / "grc_blocks", old_blocks)
    (old_blocks / "robustbeam_array.block.yml").write_text("id: robustbeam_array")
    kernels = Path(re.search(r"compiled so far, in (.*)", report)[1])
    (kernels / "good.nbc").touch()
    found = faults(user.run(*ROBUSTBEAM, "doctor", status=1, **variables))
    assert [topic for topic, _, _ in found] == ["Stale copy"]

    for _, _, remedy in found:
        subprocess.run(remedy, shell=True, check=True)
    report = user.run(*ROBUSTBEAM, "doctor", **variables)
    assert "1 compiled so far" in report
    assert "No faults found" in report


@pytest.mark.gnuradio
def test_an_older_copy_that_companion_imports_is_found(user, checkout):
    with open(checkout / "python/robustbeam/_errors.py", "a") as module:
        module.write("# As it once was.\n")
    (user.folder / "robustbeam").symlink_to(checkout / "python/robustbeam")
    user.run(*ROBUSTBEAM, "install-grc")
    (user.folder / "robustbeam").unlink()
    ((topic, text, _),) = faults(user.run(*ROBUSTBEAM, "doctor", status=1))
    assert topic == "Stale copy"
    assert str(checkout) in text


@pytest.mark.parametrize(
    ("numpy", "complaint"),
    [("raise ImportError('half installed')", "half installed"), ("import os; os.abort()", "crash")],
)
def test_it_runs_where_numpy_is_broken(user, numpy, complaint):
    (user.folder / "numpy.py").write_text(numpy)
    report = user.run(*ROBUSTBEAM, "doctor", status=1, PYTHONPATH=user.folder)
    assert complaint in faults(report)[0][1]
    assert "Traceback" not in report


def interpreter(executable, numpy, gnuradio, refuses_pip=False):
    modules = {"numpy": Module(numpy, "/somewhere/numpy"), GNURADIO: gnuradio}
    return Interpreter(executable, "3.11", None, [], refuses_pip, modules)


def test_a_numpy_that_breaks_gnuradio_gets_the_version_to_go_back_to(monkeypatch):
    broken = Module(error="numpy.core.multiarray failed to import")
    venv = interpreter("/my venv/python", "2.2.0", broken)
    system = interpreter("/usr/bin/python3", "1.24.2", Module("3.10"), refuses_pip=True)
    venv.modules.update(dict.fromkeys(_checks._OPTIONAL, broken), numba=Module("0.60"))
    monkeypatch.setattr(_checks, "companion_python", lambda: "system")
    monkeypatch.setattr(_checks, "probe", lambda python, _: system if python == "system" else venv)
    monkeypatch.setattr(_checks, "_companion", lambda companion: [])
    (finding,) = [finding for finding in _checks.examine() if finding.verdict == "FAULT"]
    assert finding.topic == "NumPy match"
    assert finding.remedy == "'/my venv/python' -m pip install numpy==1.24.2"

    system = interpreter("/usr/bin/python3", "2.2.0", broken, refuses_pip=True)
    assert "pip uninstall numpy --break-system" in _checks._gnuradio_here(system, system).remedy


def test_remedies_for_missing_libraries_cannot_break_gnuradio():
    venv = interpreter("python", "1.24.2", Module("3.10"))
    system = interpreter("python", "1.24.2", Module("3.10"), refuses_pip=True)
    assert _remedies.get_library("zmq", "pyzmq", venv).endswith("pyzmq numpy==1.24.2")
    assert _remedies.get_library("zmq", "pyzmq", system).endswith("apt install python3-zmq")
    assert "venv --system-site-packages" in _remedies.get_library("sigmf", "sigmf", system)


@pytest.mark.parametrize("platform", ["win32", "darwin", "linux"])
def test_remedies_in_a_conda_environment_are_condas(platform, tmp_path, monkeypatch):
    prefix = tmp_path / "my conda"
    (prefix / "conda-meta").mkdir(parents=True)
    conda = interpreter("python", "2.2.6", Module("3.10"))
    conda = dataclasses.replace(conda, base_prefix=str(prefix))
    broken = dataclasses.replace(conda, modules=conda.modules | {GNURADIO: Module(error="ABI")})
    monkeypatch.setattr(sys, "platform", platform)
    monkeypatch.setattr(sys, "base_prefix", str(prefix))
    monkeypatch.setattr(shutil, "which", lambda name: name == "mamba")
    for name in ("CONDA_EXE", "MAMBA_EXE"):
        monkeypatch.delenv(name, raising=False)
    quote = '"' if platform == "win32" else "'"
    install = f"mamba install -p {quote}{prefix}{quote} -c conda-forge "
    assert _remedies.get_library("zmq", "pyzmq", conda) == install + "pyzmq"
    assert _remedies.get_library("sigmf", "sigmf", conda).endswith("sigmf numpy==2.2.6")
    assert _remedies.get_gnuradio().startswith(install + "gnuradio")
    assert _remedies.get_companion(conda).startswith(install + "gnuradio-grc")
    assert _checks._gnuradio_here(broken, broken).remedy.startswith(install + "--force-reinstall")
    assert "venv" not in _remedies.install_beside(conda)


@pytest.mark.parametrize(("qt", "misfits"), [("qt6-main >=6.10.2", 1), ("qt-main >=5.15.8", 0)])
def test_a_qwt_for_another_qt_than_gnuradios_is_found(qt, misfits, tmp_path):
    (tmp_path / "conda-meta").mkdir()
    for name, needs in [("qwt-6.3.0-h2_5", qt), ("gnuradio-qtgui-3.10.12.0-py310", "qt-main >=5")]:
        (tmp_path / f"conda-meta/{name}.json").write_text(
            json.dumps({"depends": ["libgcc", needs]})
        )
    conda = interpreter("python", "2.2.6", Module("3.10"))
    found = _checks._qt_sinks(dataclasses.replace(conda, base_prefix=str(tmp_path)))
    assert [finding.remedy.split()[-1] for finding in found] == ['"qwt=6.3.0=*_0"'] * misfits


def test_remedies_on_windows_name_nothing_of_unix(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(sys, "base_prefix", "not conda's")
    assert "conda-forge" in _remedies.get_gnuradio()
    assert _remedies.remove([r"C:\My Files\a.nbc"]) == r'del "C:\My Files\a.nbc"'
