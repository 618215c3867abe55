"""Real decoders, fed from files of one antenna and of the cleaner's output."""

import subprocess

import numpy as np
import pytest
import robustbeam as rb
from bands import through
from robustbeam import simulation


def cleaned(traffic):
    settings = traffic.sample_rate, traffic.signal_width, traffic.longest
    return through(rb.Cleaner(len(traffic.x), *settings), traffic.x)


def decoded(traffic, y, command, path):
    """How many of the messages the command prints, from `y` as an RTL-SDR would record it."""
    steps = y * (5 / np.median(np.abs(y)))
    np.clip(steps.astype(np.complex64).view(np.float32) + 128, 0, 255).astype(np.uint8).tofile(path)
    done = subprocess.run(
        [*command, path.name],
        cwd=path.parent,
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    return sum(each.text in done.stdout for each in traffic.sent)


@pytest.mark.needs("dump1090-mutability")
@pytest.mark.parametrize(("jammers_db", "most_of_one"), [((), 150), ((30,), 0)])
def test_dump1090_gets_nearly_every_aircraft(jammers_db, most_of_one, tmp_path):
    traffic = simulation.aircraft_traffic(5, jammers_db)
    reader = ["dump1090-mutability", "--raw", "--ifile"], tmp_path / "band.cu8"
    assert decoded(traffic, traffic.x[0], *reader) <= most_of_one
    assert decoded(traffic, cleaned(traffic), *reader) >= 180


@pytest.mark.needs("rtl_433")
def test_rtl_433_gets_nearly_every_sensor_through_a_jammer(tmp_path):
    traffic = simulation.sensor_traffic(5, [30])
    command = ["rtl_433", "-c", "0", "-R", "0", "-X", simulation.SENSOR_DECODER, "-F", "json"]
    reader = [*command, "-Y", "autolevel", "-Y", "minsnr=4", "-r"], tmp_path / "band_250k.cu8"
    assert decoded(traffic, traffic.x[0], *reader) == 0
    assert decoded(traffic, cleaned(traffic), *reader) >= 16


@pytest.mark.parametrize(
    "make", [simulation.aircraft_traffic, simulation.sensor_traffic, simulation.station_traffic]
)
def test_the_simulation_counts_what_is_heard(make):
    traffic = make(5, [30])
    assert traffic.heard(traffic.x[0]) <= 0.1 * len(traffic.sent)
    assert traffic.heard(cleaned(traffic)) >= 0.9 * len(traffic.sent)
