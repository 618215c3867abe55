"""No kernel is first asked for while a radio is being read, and `compile` leaves none out."""

import importlib
import itertools
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest
import robustbeam as rb
from kraken_server import KrakenServer
from robustbeam import kernels
from robustbeam.cli._main import main
from robustbeam.kernels import _compile
from robustbeam.network import RadioClient
from robustbeam.simulation import Scene, Source

STATION = Source(30, -30, "fm", offset_hz=20e3, bandwidth_hz=12.5e3)
SCENE = Scene(rb.Array.kraken(0.38), STATION, [Source(150, -20, "noise")], 30, sample_rate=250e3)
FRAMES = np.split(SCENE.generate(1 << 16)[0], 4, axis=1)
RUN = "run -o out.cf32 --array kraken --radius 0.38"
READING = "a reading begins"


@pytest.fixture
def events(monkeypatch, tmp_path):
    """Each reading, and each kernel as it is asked for, as they would come in a new program."""
    monkeypatch.chdir(tmp_path)
    found, compile_kernel, begin = [], _compile.kernel, RadioClient.begin_reading

    def kernel(function, purpose, *example, **options):
        found.append((function.__qualname__, function.__module__, purpose))
        return compile_kernel(function, purpose, *example, **options)

    def begin_reading(*arguments, **options):
        found.append(READING)
        begin(*arguments, **options)

    monkeypatch.setattr(RadioClient, "begin_reading", begin_reading)
    for listed in pkgutil.iter_modules(kernels.__path__, "robustbeam.kernels."):
        module = importlib.import_module(listed.name)
        if module is not _compile and hasattr(module, "kernel"):
            monkeypatch.setattr(module, "kernel", kernel)
            for value in vars(module).values():
                getattr(value, "cache_clear", lambda: None)()
    return found


def on_the_radio(words):
    command, *options = words.split()
    script = itertools.cycle(FRAMES)
    with KrakenServer(script, sample_rate=250_000, real_time=True) as radio:
        assert main([command, radio.url, "--duration", "0.25s", *options]) == 0


@pytest.mark.parametrize(
    "words",
    [
        "scan",
        "info",
        "calibrate --offset=-60k --bandwidth 50k",
        "record -o out.sigmf-meta --offset 20k --bandwidth 25k",
        "serve --port 0",
        "run -o out.wav --clean --tune 433.94M --audio fm",
        f"{RUN} --signal all",
        f"{RUN} --separate 2",
        f"{RUN} --azimuth 30 --taps 9",
        f"{RUN} --azimuth 30 --follow --offset 20k --bandwidth 50k",
        f"{RUN} --azimuth 30 --algorithm wc-ccm",
        f"{RUN} --azimuth 30 --as-published",
        f"{RUN} --algorithm power-inversion",
    ],
)
def test_every_kernel_is_ready_before_the_reading(words, events, monkeypatch):
    monkeypatch.setattr("robustbeam.cli._wanted.LISTEN_SECONDS", 0.25)
    on_the_radio(words)
    first = events.index(READING)
    assert set(events[first:]) - {READING} <= set(events[:first])


def test_compile_asks_for_every_kernel_that_there_is(events, capsys):
    assert main(["compile", "5"]) == 0
    assert f"5 antennas are in {kernels.cache_folder()}" in capsys.readouterr().out
    sources = "".join(path.read_text() for path in Path(kernels.__path__[0]).glob("*.py"))
    calls = len(re.findall(r"(?<!def )\bkernel\(", sources))
    assert len(set(events)) == calls + 1  # One call serves both published recursions.


@pytest.mark.parametrize("antennas", ["1", "129"])
def test_compile_refuses_a_size_that_nothing_takes(antennas, events, capsys):
    assert main(["compile", "5", antennas]) == 1
    assert "128" in capsys.readouterr().err and not events
