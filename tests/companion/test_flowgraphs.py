"""Every example compiles with grcc, and those that need no radio do what they say."""

import os
import subprocess
import sys
from pathlib import Path
from shutil import which

import pytest
import yaml

TESTS = Path(__file__).parents[1]
EXAMPLES = sorted((TESTS.parent / "flowgraphs").glob("*.grc"))
NEED_A_RADIO = {"fmcomms2", "soapy_sdr", "usrp"}
RUN_BY_ANOTHER = {"wc_ccm_solver"}  # The receiver's test starts and stops it.


def run(folder, *command, **variables):
    result = subprocess.run(
        [sys.executable, *command],
        cwd=folder,
        env={**os.environ, **variables},
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    block_path = str(TESTS.parent / "grc_blocks")
    log = run(folder, which("grcc"), *EXAMPLES, HOME=str(folder), GRC_BLOCKS_PATH=block_path)
    assert "Error" not in log  # grcc goes on after a wire that it cannot make.
    return folder


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_compiles_with_all_its_wires(generated, example):
    code = (generated / f"{example.stem}.py").read_text("utf-8")
    compile(code, example.stem, "exec")
    saved = yaml.safe_load(example.read_text("utf-8"))
    joined = sum(block["id"] == "virtual_sink" for block in saved["blocks"])
    wires = code.count("self.connect(") + code.count("self.msg_connect(")
    assert wires == len(saved["connections"]) - joined
    assert saved["options"]["parameters"]["comment"]


def test_the_kraken_example_is_the_fm_receiver_with_another_source():
    def receiver(name):
        saved = yaml.safe_load((TESTS.parent / "flowgraphs" / name).read_text("utf-8"))
        shared = {"channel", "beamformer", "switch", "demodulator", "bandwidth", "offset_khz"}
        wires = [wire for wire in saved["connections"] if wire[0] not in ("radio", "scene")]
        return wires, [block for block in saved["blocks"] if block["name"] in shared]

    assert receiver("kraken.grc") == receiver("fm_receiver.grc")


@pytest.mark.parametrize("name", sorted({e.stem for e in EXAMPLES} - NEED_A_RADIO - RUN_BY_ANOTHER))
def test_an_example_runs(generated, name):
    log = run(
        generated,
        TESTS / "companion" / "example_users.py",
        name,
        QT_QPA_PLATFORM="offscreen",
        XDG_CONFIG_HOME=str(generated),
        PYTHONPATH=os.pathsep.join([str(generated), str(TESTS), *filter(None, sys.path)]),
    )
    assert f"{name} did what it says" in log, log
    assert "Traceback" not in log
