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


def test_the_usrp_example_shares_clock_time_and_oscillator_on_request(generated, tmp_path):
    saved = yaml.safe_load((TESTS.parent / "flowgraphs/usrp.grc").read_text("utf-8"))
    settings = {block["name"]: block["parameters"] for block in saved["blocks"]}
    settings["units"]["value"], settings["shared_lo"]["value"] = "2", "True"
    (tmp_path / "usrp.grc").write_text(yaml.safe_dump(saved))
    block_path = str(TESTS.parent / "grc_blocks")
    run(tmp_path, which("grcc"), "usrp.grc", HOME=str(generated), GRC_BLOCKS_PATH=block_path)
    one, two = ((folder / "usrp.py").read_text("utf-8") for folder in (generated, tmp_path))
    for call in ("set_clock_source(reference, 1)", "set_time_source(reference, 1)", "'companion'"):
        assert call in two and call not in one
    assert "set_subdev_spec" in two and "set_subdev_spec" not in one
    assert two.index("set_time_source(reference, 1)") < two.index("set_time_unknown_pps")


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
