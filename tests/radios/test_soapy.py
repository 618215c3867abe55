"""soapy://, through SoapySDR's real binding and a driver module of our own.

No other module is loaded, so nothing searches the USB or the network for radios.
"""

import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest
import robustbeam as rb
from robustbeam import RobustbeamError
from robustbeam.cli._main import main
from robustbeam.network import _soapy
from robustbeam.recordings import open_recording

pytestmark = [pytest.mark.soapy, pytest.mark.needs("g++")]
RADIO = "soapy://driver=stand_in,log=calls"
LOST = 777  # in each of its overflows


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    module = tmp_path_factory.mktemp("soapy") / "stand_in.so"
    source = Path(__file__).with_name("stand_in_driver.cpp")
    subprocess.run(["g++", "-shared", "-fPIC", source, "-lSoapySDR", "-o", module], check=True)
    import SoapySDR

    assert not SoapySDR.loadModule(str(module))  # After this, it loads no module by itself.
    assert not any(map(SoapySDR.getLoaderResult, SoapySDR.listModules()))


@pytest.fixture(autouse=True)
def stand_in(driver, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_soapy, "RETRY_SECONDS", 0.01)


def calls():
    return Path("calls").read_text().splitlines()


def positions(x):
    assert np.array_equal(x[0].real, x[1].real)
    return np.rint(x[0].real * 2**21).astype(int)


def megahertz(x):
    return np.rint(1e4 * (x.imag - np.array([[0], [1 / 8]])))


def test_record_sets_every_channel_and_keeps_every_sample(capsys):
    options = "-o x.sigmf-meta --frequency 868M --sample-rate 250k --gain 40 --duration 0.2s"
    assert main(["record", f"{RADIO},antenna=RX2", *options.split()]) == 0
    recording = open_recording("x.sigmf-meta")
    x = recording.read(0, 50_000)
    assert (recording.sample_rate, recording.captures[0].frequency) == (250e3, 868e6)
    assert set(np.diff(positions(x))) == {1} and set(megahertz(x).flat) == {868}
    expected = "antenna 0 RX2, antenna 1 RX2, gain 0 40, gain 1 40, deactivated, closed"
    assert calls() == expected.split(", ")
    assert "no samples lost" in capsys.readouterr().out


def test_info_says_what_the_radio_chose_for_itself(capsys):
    assert main(["info", RADIO, "--sample-rate", "1M", "--duration", "0.1s"]) == 0
    printed = capsys.readouterr().out
    for text in ("a live SoapySDR radio", "100 MHz", "gives 400 kS/s", "the gain is 3 dB"):
        assert text in printed
    assert calls()[:2] == ["gain 0 3", "gain 1 3"]


@pytest.mark.parametrize("habit", ["overflows", "skips", "clockless", "unplugged"])
def test_each_loss_is_a_gap_at_its_very_sample(habit, caplog):
    with rb.open_input(f"{RADIO},habit={habit}", sample_rate=4e5, duration=0.4) as source:
        chunks = list(rb.Receiver(source).chunks())
    jumps = np.diff(positions(np.hstack([x for _, x in chunks]))) - 1
    gaps = {capture.start: capture.lost for capture, _ in chunks if capture.gap}
    assert len(gaps) >= 2 and list(gaps) == list(np.flatnonzero(jumps) + 1)
    assert set(gaps.values()) == {LOST} or habit in ("clockless", "unplugged")
    assert ("cannot start its channels at a set time" in caplog.text) == (habit == "clockless")
    assert ("LIBUSB_ERROR_NO_DEVICE" in caplog.text) == (habit == "unplugged")


def test_a_retune_lets_no_older_sample_pass_for_a_new_one():
    with rb.open_input(RADIO, sample_rate=4e5) as source:
        with pytest.raises(RobustbeamError, match="70 MHz to 6 GHz, not to 7 MHz"):
            source._band.retune(7e6)
        for capture, x in rb.Receiver(source).chunks():
            assert set(megahertz(x).flat) == {capture.frequency / 1e6}
            source._band.retune(2400e6)
            if capture.frequency == 2400e6:
                break
    assert capture.gap


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"{RADIO},habit=busy", "cannot open the radio (the device is busy)"),
        (f"{RADIO},habit=single", "shows 1 receiving channel(s) on this radio, and 2 are needed"),
        (f"{RADIO},habit=apart", "cannot stream 2 channels together (invalid channel selection)"),
        (f"{RADIO},habit=silent", "no samples for"),
        (f"{RADIO},antenna=TX", "the antenna ports are RX1, RX2"),
        (f"{RADIO} --num-channels 4", "and 4 are needed"),
        (f"{RADIO} --gain 80", "from 0 to 76 dB"),
        (f"{RADIO} --frequency 7M", "tunes from 70 MHz to 6 GHz"),
        (f"{RADIO} --start 1s", "--start goes only with a recording"),
        ("soapy://driver=absent", "SoapySDRUtil --find"),
        ("soapy://stand_in", "write it like soapy://driver=uhd"),
    ],
)
def test_a_radio_that_cannot_do_it_is_explained_and_left_free(words, cause, capsys, monkeypatch):
    monkeypatch.setattr(_soapy, "_SILENT_SECONDS", 0.1)
    assert main(["info", *words.split()]) == 1
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert not (Path("calls").exists() and calls()) or calls()[-1] == "closed"


OLD_BINDING = types.SimpleNamespace(SOAPY_SDR_RX=1, Device=lambda arguments: object())


@pytest.mark.parametrize(
    ("binding", "cause"),
    [(None, "is not installed"), (types, "is not what"), (OLD_BINDING, "0.8 or newer")],
)
def test_so_is_a_binding_that_cannot(binding, cause, monkeypatch):
    monkeypatch.setitem(sys.modules, "SoapySDR", binding)
    with pytest.raises(RobustbeamError, match=f"{cause}.*python3-soapysdr"):
        rb.open_input(RADIO)
