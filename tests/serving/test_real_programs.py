"""The programs that people use, at the far end of a pipe or of rtl_tcp. All are on loopback."""

import contextlib
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import robustbeam as rb
from robustbeam.simulation import SENSOR_DECODER, Scene, Source, aircraft_traffic, sensor_traffic
from rtl_tcp_client import serving
from scipy.io import wavfile

ARRAY = rb.Array.kraken("25cm", "433.92M")
AIM = "--frequency 433.92M --array kraken --radius 25cm --azimuth 34"
ROBUSTBEAM = shlex.join([sys.executable, "-m", "robustbeam"])


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def jammed(sent):
    """From 30°, 15 dB above the noise, and 15 dB under a jammer."""
    x, _ = Scene(ARRAY, Source(150, 0, "noise"), [], snr_db=30).generate(len(sent))
    return (x + 10 ** (-15 / 20) * np.outer(ARRAY.steering(30), sent)).astype(np.complex64) / 8


def printed(line):
    shell = ["bash", "-o", "pipefail", "-c", line]
    return subprocess.run(shell, stdout=subprocess.PIPE, check=True).stdout.decode(errors="replace")


@contextlib.contextmanager
def running(line, **pipes):
    with subprocess.Popen(shlex.split(line), text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.needs("gen_packets", "atest", "direwolf")
@pytest.mark.parametrize("route", ["wav", "pipe"])
def test_dire_wolf_prints_the_packets(route):
    audio = []
    for k in range(4):
        printed(f"printf 'N0CALL>APRS:>packet {k}' | gen_packets -r 48000 -o p.wav -")
        packet = np.trim_zeros(wavfile.read("p.wav")[1]).astype(float)
        turns = np.cumsum(8e3 + 3e3 * packet / packet.max()) / 48e3
        audio += [np.zeros(24_000), np.exp(2j * np.pi * turns)]
    np.save("x.npy", jammed(np.hstack([*audio, np.zeros(48_000)])))
    # By default Dire Wolf listens on every address.
    Path("quiet.conf").write_text("ADEVICE stdin null\nAGWPORT 0\nKISSPORT 0\n")
    decode = {
        "wav": "-o y.wav && atest y.wav",
        "pipe": "--output-rate 22050 -o - | direwolf -c quiet.conf -t 0 -r 22050 -",
    }[route]
    run = f"{ROBUSTBEAM} run x.npy --sample-rate 48k {AIM} --tune 433.928M --audio fm --squelch"
    assert re.findall(r"APRS:>packet (\d)", printed(f"{run} {decode}")) == list("0123")


RTL_433 = shlex.join(["rtl_433", "-c", "0", "-R", "0", "-X", SENSOR_DECODER, "-F", "json"])
SENSORS = sensor_traffic(5, [30])


def piped(traffic, frequency, decoder):
    """How many of its messages the decoder prints, with the array's samples on standard input."""
    (32767 * traffic.x.T.copy().view(np.float32)).astype("<i2").tofile("x.cs16")
    raw = f"--format cs16 --num-channels 5 --sample-rate {traffic.sample_rate}"
    run = f"{ROBUSTBEAM} run - {raw} --frequency {frequency} --clean --output-format cu8 -o -"
    said = printed(f"cat x.cs16 | {run} | {decoder}")
    return sum(each.text in said for each in traffic.sent)


@pytest.mark.needs("rtl_433")
def test_rtl_433_prints_the_sensors_from_a_pipe():
    assert piped(SENSORS, "433.92M", f"{RTL_433} -s 250k -r cu8:-") >= 15


@pytest.mark.needs("dump1090-mutability")
def test_dump1090_prints_the_aircraft_from_a_pipe():
    assert piped(aircraft_traffic(5, [30]), "1090M", "dump1090-mutability --raw --ifile -") >= 180


@pytest.mark.needs("rtl_433")
def test_rtl_433_prints_the_sensors_from_rtl_tcp_at_its_own_rate_and_centre():
    np.save("x.npy", SENSORS.x)
    serve = f"{ROBUSTBEAM} serve x.npy --sample-rate 250k --frequency 433.92M --port 0"
    with running(serve, stderr=subprocess.PIPE) as server:
        address = next(line for line in server.stderr if line.startswith("Serving")).split()[-1]
        with running(
            f"{RTL_433} -d {address} -f 433.93M -s 300k", stdout=subprocess.PIPE
        ) as client:
            missing = {each.text for each in SENSORS.sent}
            for line in client.stdout:  # The recording plays in a loop.
                if len(missing := {text for text in missing if text not in line}) <= 5:
                    break
    assert len(missing) <= 5


OSMOSDR = """
import sys, time, numpy, osmosdr
from gnuradio import blocks, gr
source = osmosdr.source(f"numchan=1 rtl_tcp=127.0.0.1:{sys.argv[1]}")
source.set_sample_rate(1.8e6)
source.set_center_freq(434.2e6)
source.set_gain(20)
top, probe = gr.top_block(), blocks.probe_signal_vc(4096)
top.connect(source, blocks.stream_to_vector(8, 4096), probe)
top.start()
for _ in range(1200):  # The first samples are from before its commands.
    time.sleep(0.1)
    y = numpy.array(probe.level())
    power = abs(numpy.fft.fft(y * numpy.blackman(4096))) ** 2
    near = abs(numpy.fft.fftfreq(4096, 1 / 1.8e6) + 250e3) < 2e3
    if power[near].sum() > 30 * power[~near].sum():
        print("found")
        break
top.stop()
top.wait()
"""


@pytest.mark.gnuradio
@pytest.mark.needs("osmocom_fft")
def test_the_source_of_gqrx_gets_the_station_where_it_tunes():
    x = jammed(np.exp(2j * np.pi * np.arange(48_000) / 8))  # 30 kHz above the centre
    source = rb.open_input(x, ARRAY, sample_rate=240e3, frequency=433.92e6)
    with serving(rb.Receiver(source, azimuth=34)) as (port,):
        assert "found" in printed(shlex.join([sys.executable, "-c", OSMOSDR, str(port)]))
