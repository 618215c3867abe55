"""`python example_users.py NAME` runs a generated example's own `main` and works its controls.

Each has a process of its own, as when Companion runs it. The simulator knows the true SINR.
"""

import contextlib
import importlib
import itertools
import os
import signal
import subprocess
import sys
import tempfile
import traceback
import wave
from argparse import Namespace

import numpy as np
import robustbeam as rb
from gnuradio import blocks
from kraken_server import KrakenServer
from listening import likeness
from PyQt5 import QtCore, QtWidgets
from robustbeam.simulation import Scene, Source, crowded_band
from scipy.io import wavfile
from shown import curve, deepest_azimuth, text_of, until


def run(name, prepare=lambda graph: None, **options):
    """Decorate what a user does once the window is up, and do it."""

    def use(actions):
        module = importlib.import_module(name)

        def make(**parameters):
            graph = getattr(module, name)(**parameters)
            prepare(graph)
            QtCore.QTimer.singleShot(0, lambda: act(graph))
            return graph

        def act(graph):
            try:
                actions(graph)
                print(name, "did what it says")
            except AssertionError:
                traceback.print_exc()
            os.kill(os.getpid(), signal.SIGTERM)  # Companion's stop button.

        module.main(make, Namespace(**options) if options else None)

    return use


def slide(graph, variable, value):
    getattr(graph, f"_{variable}_win").findChild(QtWidgets.QDoubleSpinBox).setValue(value)


def loss_db(graph):
    scene = graph.scene.scene
    return scene.sinr_db(scene.optimum_weights()) - scene.sinr_db(graph.beamformer.weights)


def says(graph, words):
    return words in text_of(graph.pattern.qwidget().readouts)


def nulls(graph, azimuth):
    """Whether the drawn null is there. The array's errors move it by a few degrees."""
    pattern = graph.pattern.qwidget().plot.pattern
    return len(pattern.polygon()) and abs(deepest_azimuth(pattern, azimuth) - azimuth) < 6


def looks_at(graph, azimuth):
    azimuths, radii = curve(graph.pattern.qwidget().plot.look)
    return np.isclose(azimuths[radii.argmax()], azimuth)


def showcase():
    symbols = blocks.probe_signal_vc(256)

    def tap(graph):
        graph.connect(graph.symbols_after, blocks.stream_to_vector(8, 256), symbols)

    @run("showcase", tap)
    def _(graph):
        until(lambda: says(graph, "locked") and loss_db(graph) < 1 and nulls(graph, -50))
        # Four clean points, at any rotation, all have the same fourth power.
        until(lambda: abs(np.mean(np.array(symbols.level()) ** 4)) > 0.8)
        until(lambda: np.std(np.abs(symbols.level())) < 0.1)
        moves = {"jammer1_azimuth": -130, "jammer1_power": 35, "jammer2_azimuth": 170}
        for variable, value in {
            **moves,
            "jammer2_power": 5,
            "pointing_error": -12,
            "snr": 20,
        }.items():
            slide(graph, variable, value)
        scene = graph.scene.scene
        assert [(j.azimuth, j.power_db) for j in scene.jammers] == [(-130, 35), (170, 5)]
        assert scene.snr_db == 20
        until(lambda: loss_db(graph) < 1 and nulls(graph, -130) and looks_at(graph, 8))


def simulated_source():
    @run("simulated_source")
    def _(graph):
        until(lambda: says(graph, "locked") and loss_db(graph) < 1)
        slide(graph, "jammer_azimuth", 140)
        until(lambda: loss_db(graph) < 1 and nulls(graph, 140))


def wide_signal():
    @run("wide_signal")
    def _(graph):
        scene, band = graph.scene.scene, (-0.35, 0.35)

        def gain_db():
            heard = (scene.sinr_db(b.weights, band=band) for b in (graph.beamformer, graph.one_tap))
            return next(heard) - next(heard)

        until(lambda: says(graph, "taps gain") and says(graph, "receiving") and gain_db() > 6)
        assert graph.pattern.qwidget().map.isVisible()
        slide(graph, "jammer_azimuth", 140)
        until(lambda: scene.sinr_db(graph.beamformer.weights, band=band) > 15)


def clean_band():
    @run("clean_band")
    def _(graph):
        until(lambda: graph.cleaner.status.fall_db > 35 and graph.cleaner.status.spare_antennas)
        slide(graph, "noise_db", -20)
        until(lambda: graph.cleaner.status.fall_db < 3)


def gnss_jammer():
    @run("gnss_jammer")
    def _(graph):
        # With the jammer gone, the satellite is about as far under the noise as at one antenna.
        scene = graph.scene.scene
        until(lambda: says(graph, "cancelling") and scene.sinr_db(graph.beamformer.weights) > -24)


def follow():
    @run("follow")
    def _(graph):
        until(lambda: graph.source_azimuth > 65)
        until(lambda: loss_db(graph) < 2 and says(graph, "Following"))
        source, jammers = graph.beamformer.status.bearings(graph.robustbeam_array_0)
        assert abs(source - graph.source_azimuth) < 10 and abs(jammers[0] + 100) < 10


def two_antennas():
    @run("two_antennas")
    def _(graph):
        def carries(*states):
            return tuple(output.state for output in graph.separator.status.outputs) == states

        def fm_loss_db():
            scene = graph.scene.scene
            return scene.sinr_db(scene.optimum_weights()) - scene.sinr_db(
                graph.separator.weights[1]
            )

        until(lambda: carries("receiving", "receiving") and fm_loss_db() < 1)
        graph.findChild(QtWidgets.QCheckBox).click()
        until(lambda: carries("away", "receiving") and fm_loss_db() < 1)


def recording_source():
    @run("recording_source", recording="simulated.npy")
    def _(graph):
        until(lambda: says(graph, "locked") and nulls(graph, -50) and nulls(graph, 110))
        until(lambda: (graph.beamformer.status.sinr_db or 0) > 18)
        slide(graph, "azimuth", 15)
        until(lambda: looks_at(graph, 15) and graph.beamformer.status.snapshots > 100_000)


def bit_errors():
    before, after = blocks.probe_signal_f(), blocks.probe_signal_f()

    def tap(graph):
        graph.connect(graph.percent_before, before)
        graph.connect(graph.percent_after, after)

    @run("bit_errors", tap)
    def _(graph):
        until(lambda: before.level() > 45 and abs(after.level()) < 0.01)
        slide(graph, "jammer_power", -30)
        until(lambda: before.level() < 2)
        slide(graph, "jammer_power", 20)
        slide(graph, "jammer_azimuth", 20)  # No beamformer can help now, and it must show.
        until(lambda: after.level() > 20)


def calibrate():
    @run("calibrate")
    def _(graph):
        until(lambda: says(graph, "no lock") and graph.beamformer.status.snapshots > 50_000)
        jammer_on = graph.findChild(QtWidgets.QCheckBox)
        jammer_on.click()
        written = graph.scene.nitems_written(0)
        until(lambda: graph.calibrator.nitems_read(0) > written + 10_000)
        graph.calibrate_button.click()
        until(lambda: graph.calibrator.calibration)
        jammer_on.click()
        until(lambda: says(graph, "locked") and nulls(graph, -100))
        until(lambda: (graph.beamformer.status.sinr_db or 0) > 18)


def without_a_sound_card():
    os.environ["GR_CONF_AUDIO_AUDIO_MODULE"] = "alsa"
    os.environ["GR_CONF_AUDIO_ALSA_DEFAULT_OUTPUT_DEVICE"] = "absent"


def hears(graph, source):
    """How like some part of the source's audio the last quarter second of the WAV file is."""
    with wave.open(str(graph.sound.path)) as file:
        rate, count = file.getframerate(), file.getframerate() // 4
        file.setpos(max(file.getnframes() - count, 0))
        heard = np.frombuffer(file.readframes(count), np.int16)
    if len(heard) < count or heard.std() < 300:
        return np.nan  # Silence is neither like it nor unlike it.
    return likeness(heard, rate, source.audio)


def listen_to(graph, choice):
    (button,) = (b for b in graph.findChildren(QtWidgets.QRadioButton) if b.text() == choice)
    button.click()


def shows(graph, words):
    return any(words in label.text() for label in graph.findChildren(QtWidgets.QLabel))


def only_the_beam_hears(graph, source):
    until(lambda: hears(graph, source) > 0.9)
    listen_to(graph, "One antenna")
    until(lambda: hears(graph, source) < 0.3)
    listen_to(graph, "The beam")
    until(lambda: hears(graph, source) > 0.9)


def fm_receiver():
    without_a_sound_card()

    @run("fm_receiver")
    def _(graph):
        tune, _, talker, *others = graph.scene.scene.wanted, *graph.scene.scene.jammers
        assert shows(graph, str(graph.sound.path)) and shows(graph, "446.20000 MHz")
        only_the_beam_hears(graph, tune)
        until(lambda: says(graph, "locked") and nulls(graph, 150) and nulls(graph, -70))
        slide(graph, "azimuth", -65)
        until(lambda: hears(graph, talker) > 0.85 and hears(graph, tune) < 0.5)
        other = next(station for station in others if station.modulation == "fm")
        slide(graph, "offset_khz", other.offset_hz / 1e3)
        slide(graph, "azimuth", other.azimuth)
        until(lambda: hears(graph, other) > 0.85)

    # The stop button has been pressed. The header must count every sample, after its 44 bytes.
    rate, sound = wavfile.read("fm_receiver.wav")
    assert rate == 48_000 and os.path.getsize("fm_receiver.wav") == 44 + sound.nbytes > rate


def kraken():
    without_a_sound_card()
    array = rb.Array.kraken("25cm", 433.92e6)
    tune = Source(30, -50, "fm", offset_hz=-406.25e3, bandwidth_hz=12.5e3, audio="tune")
    jammer = Source(-100, -30, "noise", offset_hz=tune.offset_hz, bandwidth_hz=20e3)
    others = [jammer, *crowded_band(6, 2.4e6, [jammer], power_db=-50)]
    scene = Scene(array, tune, others, 50, 0.5, 3, sample_rate=2.4e6, dc_offset_db=-30)
    frames = np.split(scene.generate(2**21)[0], 8, axis=1)
    with KrakenServer(itertools.cycle(frames), real_time=True) as radio:

        @run("kraken", address=f"127.0.0.1:{radio.port}")
        def _(graph):
            assert not shows(graph, "DC spike")
            slide(graph, "offset_khz", 5)
            until(lambda: shows(graph, "DC spike"))
            slide(graph, "offset_khz", -406.25)
            slide(graph, "azimuth", 25)
            only_the_beam_hears(graph, tune)
            until(lambda: says(graph, "locked") and nulls(graph, -100))
            slide(graph, "gain", 28)
            graph._frequency_line_edit.setText("446M")
            graph._frequency_line_edit.returnPressed.emit()
            until(lambda: radio.frequency == 446e6 and radio.gains == (280,) * 5)
            until(lambda: shows(graph, "445.59375 MHz"))


def wc_ccm_receiver():
    @contextlib.contextmanager
    def solver(endpoints):
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in endpoints.items()]
        with subprocess.Popen([sys.executable, "wc_ccm_solver.py", *flags]) as process:
            try:
                yield
            finally:
                process.terminate()
        assert process.returncode == 0

    with tempfile.TemporaryDirectory() as folder:
        endpoints = {
            f"{name}_endpoint": f"ipc://{folder}/{name}" for name in ("samples", "weights")
        }

        @run("wc_ccm_receiver", **endpoints)
        def _(graph):
            until(lambda: says(graph, "none yet"))
            assert loss_db(graph) > 20
            with solver(endpoints):
                until(lambda: says(graph, "fresh") and loss_db(graph) < 1)
                slide(graph, "jammer_azimuth", 140)
                until(lambda: loss_db(graph) < 1 and nulls(graph, 140))
            until(lambda: says(graph, "stale"))
            assert loss_db(graph) < 3


if __name__ == "__main__":
    globals()[sys.argv[1]]()
