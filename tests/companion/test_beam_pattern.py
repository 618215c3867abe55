"""The Qt block, fed by real beamformers and read back from the shapes that it draws."""

import re
import subprocess
import sys

import numpy as np
import pmt
import pytest
import robustbeam as rb
from gnuradio import blocks as stock
from gnuradio import gr
from PyQt5 import QtCore, QtGui, QtWidgets
from robustbeam import blocks
from robustbeam.blocks._messages import to_pmt
from robustbeam.simulation import Scene, Source
from shown import curve, deepest_azimuth, text_of, until

ARRAY = rb.Array.uca(5, spacing=0.4)
JAMMED = {"wanted": Source(20), "jammers": [Source(-100, 20, "noise")]}
HEALTHY = {
    "algorithm": "rccm-mcg",
    "locked": True,
    "sinr_db": 21.04,
    "suppression_db": 33.0,
    "mismatch": 0.25,
    "dead_channels": np.array([], np.int32),
    "bad_samples": 0,
}


@pytest.fixture(scope="session", autouse=True)
def application():
    return QtWidgets.QApplication(["tests", "-platform", "offscreen"])


def watch(x, beamformer, array=ARRAY, **settings):
    """Play `x` to its end while Qt stands still, and only then let the display draw."""
    display = blocks.beam_pattern(array, **settings)
    graph = gr.top_block()
    for channel, samples in enumerate(x):
        graph.connect(stock.vector_source_c(samples), (beamformer, channel))
    sink = stock.vector_sink_c()
    graph.connect(beamformer, sink)
    for port in ("weights", "status"):
        graph.msg_connect(beamformer, port, display, port)
    graph.run()
    assert len(sink.data()) == x.shape[1]
    display.qwidget().show()
    until(lambda: text_of(display.qwidget().readouts))
    return display.qwidget()


@pytest.fixture
def post():
    """Send messages to the ports of a running display, and get its window."""
    display = blocks.beam_pattern(ARRAY)
    graph, sender = gr.top_block(), gr.basic_block("sender", None, None)
    for port in ("weights", "status"):
        sender.message_port_register_out(pmt.intern(port))
        graph.msg_connect(sender, port, display, port)
    graph.start()
    display.qwidget().show()

    def send(**messages):
        for port, message in messages.items():
            sender.message_port_pub(
                pmt.intern(port), to_pmt(message) if isinstance(message, dict) else message
            )
        return display.qwidget()

    yield send
    graph.stop()
    graph.wait()


def weights_message(weights):
    fields = {"sequence": np.uint64(0), "sample": np.uint64(0), "algorithm": "wc-ccm"}
    return {"version": 1, "weights": np.asarray(weights, np.complex64), **fields}


def test_it_shows_the_null_the_sources_the_look_direction_and_the_status():
    scene = Scene(ARRAY, **JAMMED)
    beamformer = blocks.rccm_mcg(ARRAY, azimuth=25, report_interval=0)
    window = watch(scene.generate(100_000)[0], beamformer)

    assert deepest_azimuth(window.plot.pattern, near=-100) == pytest.approx(-100, abs=1)
    azimuths, radii = curve(window.plot.spectrum)
    assert azimuths[radii.argmax()] == pytest.approx(-100, abs=1)
    ahead = np.abs(azimuths) < 50
    assert azimuths[ahead][radii[ahead].argmax()] == pytest.approx(20, abs=2)
    azimuths, radii = curve(window.plot.look)
    assert azimuths[radii.argmax()] == pytest.approx(25)
    words = text_of(window.readouts).split()
    assert words[:5] == ["Signal", "receiving", "RCCM-MCG", "locked", "SINR"]
    assert not window.advice.isVisible()
    assert float(words[5]) == pytest.approx(scene.sinr_db(beamformer.weights), abs=1.5)


def test_a_nulled_signal_gets_advice_and_no_figure_that_reads_as_success():
    x, _ = Scene(ARRAY, Source(-100)).generate(50_000)
    window = watch(x, blocks.rccm_mcg(ARRAY, azimuth=25, report_interval=0))
    assert re.match("Signal nulled .* Suppression –", text_of(window.readouts))
    assert window.advice.isVisible()
    assert "azimuth -100°" in window.advice.text()
    assert window.plot.rect().contains(window.advice.geometry())
    assert not window.hasHeightForWidth()  # Or it would stretch the window that it is in.


def test_it_follows_the_frequency_that_the_beamformer_reports():
    array = rb.Array.kraken("20cm", 300e6)
    beamformer = blocks.rccm_mcg(array, azimuth=20, report_interval=0)
    beamformer.set_frequency(500e6)
    x, _ = Scene(array.at(500e6), **JAMMED).generate(50_000)
    pattern = watch(x, beamformer, array).plot.pattern
    assert deepest_azimuth(pattern, near=-100) == pytest.approx(-100, abs=1)


@pytest.mark.parametrize("corrected", [False, True])
def test_a_calibration_counts_once(corrected):
    errors = np.exp(1j * np.arange(5) ** 2)
    reference, _ = Scene(ARRAY, Source(0), snr_db=40).generate(4096)
    display = blocks.beam_pattern(ARRAY.calibrated(errors[:, None] * reference, azimuth=0))
    display._on_weights(to_pmt(weights_message(ARRAY.steering(60) * (1 if corrected else errors))))
    display._on_status(to_pmt({**HEALTHY, "corrected": corrected}))
    display.qwidget().show()
    until(lambda: text_of(display.qwidget().readouts))
    azimuths, radii = curve(display.qwidget().plot.pattern)
    assert azimuths[radii.argmax()] == pytest.approx(60, abs=1)


def test_a_dead_channel_is_named_and_does_not_flatten_the_spectrum():
    x, _ = Scene(ARRAY, **JAMMED).generate(100_000)
    x[3] = 0
    window = watch(x, blocks.rccm_mcg(ARRAY, azimuth=20, report_interval=0))
    assert "Dead channels 3" in text_of(window.readouts)
    azimuths, radii = curve(window.plot.spectrum)
    assert azimuths[radii.argmax()] == pytest.approx(-100, abs=1)
    assert radii.max() > 1.2 * radii.min()


def test_a_receiver_without_weights_shows_its_fixed_beam():
    window = watch(np.ones((5, 1000), np.complex64), blocks.apply_weights(ARRAY, azimuth=-70))
    azimuths, radii = curve(window.plot.pattern)
    assert azimuths[radii.argmax()] == pytest.approx(-70, abs=0.5)
    assert text_of(window.readouts) == "Weights none yet Received 0 Dropped 0"


def test_weights_alone_are_painted_with_left_on_the_left(post):
    window = post()
    until(lambda: "Waiting" in window.note.text())
    post(weights=weights_message(ARRAY.steering(90)))
    until(lambda: not window.note.text())

    a = np.exp(2j * np.pi * ARRAY.positions[:, 1])  # Towards +y, which is 90°.
    behind_db = 20 * np.log10(abs(np.vdot(a, a.conj())) / 5)
    azimuths, radii = curve(window.plot.pattern)
    behind = radii[np.abs(azimuths + 90).argmin()] / radii.max()
    assert behind == pytest.approx(1 + behind_db / 40, abs=0.001)
    picture = window.plot.grab().toImage()
    left, right = (
        picture.pixelColor(window.plot.mapFromScene(x * radii.max(), 12)) for x in (-0.93, 0.93)
    )
    assert left.blue() > left.red() + 20
    assert right.blue() == right.red()


@pytest.mark.parametrize(
    ("status", "expected"),
    [
        (HEALTHY, "RCCM-MCG locked SINR 21.0 dB Suppression 33.0 dB Mismatch 0.25 Dead channels"),
        ({k: v for k, v in HEALTHY.items() if k != "sinr_db"}, "SINR – Suppression"),
        ({**HEALTHY, "locked": False}, "RCCM-MCG no lock"),
        ({**HEALTHY, "locked": False, "algorithm": "rcmv-mcg"}, "RCMV-MCG adapting"),
        ({**HEALTHY, "frozen": True}, "RCCM-MCG frozen"),
        (
            {**HEALTHY, "algorithm": "power-inversion", "locked": False, "verdict": "cancelling"},
            "Jammers cancelling POWER-INVERSION adapting Suppression 33.0 dB Dead channels",
        ),
        ({**HEALTHY, "bad_samples": 1234}, "Bad samples 1,234"),
        ({**HEALTHY, "dead_channels": np.arange(9, dtype=np.int32)}, "channels 0, 1, 2, 3…"),
        ({**HEALTHY, "algorithm": "<i>&amp;"}, "<I>&AMP; locked"),
        ({"stale": False, "age": 0.1, "received": 7, "dropped": 2}, "fresh Received 7 Dropped 2"),
        ({"stale": True, "age": 12.2, "received": 7, "dropped": 0}, "Weights stale, 12 s"),
    ],
)
def test_the_status_in_words(post, status, expected):
    window = post(status=status)
    assert expected in until(lambda: text_of(window.readouts))


@pytest.mark.parametrize(
    ("port", "message", "reason"),
    [
        ("weights", pmt.PMT_T, "Bad message"),
        ("weights", pmt.intern("weights"), "Bad message"),
        ("weights", weights_message(np.ones(4)), "4 weights for 5 antennas"),
        ("weights", weights_message([np.nan] * 5), "finite"),
        ("status", pmt.from_double(1), "no status"),
        ("status", {"locked": "very"}, "no status"),
        ("status", {**HEALTHY, "covariance": np.ones(16, complex)}, "no status"),
        ("status", {**HEALTHY, "azimuth": float("nan")}, "not an angle"),
    ],
)
def test_a_bad_message_is_reported_and_the_next_good_one_is_drawn(post, port, message, reason):
    window = post(weights=weights_message(ARRAY.steering(0)), status=HEALTHY)
    until(lambda: len(window.plot.pattern.polygon()))
    drawn = QtGui.QPolygonF(window.plot.pattern.polygon())
    post(**{port: message})
    until(lambda: reason in window.note.text())
    assert window.plot.pattern.polygon() == drawn
    post(weights=weights_message(ARRAY.steering(90)), status=HEALTHY)
    until(lambda: not window.note.text() and window.plot.pattern.polygon() != drawn)


@pytest.mark.parametrize("covariance", [0, np.nan, 1])
def test_silence_and_identical_channels_draw_finite_curves(post, covariance):
    status = {**HEALTHY, "covariance": np.full(25, covariance, complex)}
    window = post(weights=weights_message(np.zeros(5)), status=status)
    until(lambda: len(window.plot.pattern.polygon()) and len(window.plot.spectrum.polygon()))
    assert np.isfinite([*curve(window.plot.pattern)[1], *curve(window.plot.spectrum)[1]]).all()
    assert curve(window.plot.pattern)[1].max() == 0  # No gain is not a full circle.


def test_it_says_when_the_messages_stop(post, monkeypatch):
    monkeypatch.setattr("robustbeam.blocks._beam_pattern._SILENCE_SECONDS", 0)
    window = post(status=HEALTHY)
    until(lambda: window.note.text().startswith("No message for"))
    assert "locked" in text_of(window.readouts)


def test_marks_move_and_leave_nothing_behind():
    display = blocks.beam_pattern(ARRAY, marks={"Tower": 90, "Jammer": -90})
    display.qwidget().show()

    def places():
        items = display.qwidget().plot.items()
        labels = [item for item in items if isinstance(item, QtWidgets.QGraphicsSimpleTextItem)]
        return [(item.text(), item.x() < 0) for item in labels if item.text().isalpha()]

    until(lambda: sorted(places()) == [("Jammer", False), ("Tower", True)])
    display.set_marks({"Jammer": 90})
    until(lambda: places() == [("Jammer", True)])


def test_a_title_stays_plain_text():
    window = blocks.beam_pattern(ARRAY, title="<b>roof</b>").qwidget()
    (title,) = (label for label in window.findChildren(QtWidgets.QLabel) if "roof" in label.text())
    assert title.textFormat() == QtCore.Qt.PlainText


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"array": np.ones(5)}, "Give an Array"),
        ({"marks": [20]}, "dict of azimuths"),
        ({"marks": {"Tower": "north"}}, "not an angle"),
        ({"range_db": 0}, "from 10 to 120"),
    ],
)
def test_bad_settings_are_refused(settings, reason):
    with pytest.raises(rb.RobustbeamError, match=reason):
        blocks.beam_pattern(**{"array": ARRAY, **settings})


def test_without_an_application_it_explains_instead_of_aborting():
    code = "import robustbeam as rb, robustbeam.blocks as b; b.beam_pattern(rb.Array.ula(2))"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.returncode == 1
    assert "needs a QApplication" in result.stderr


def test_a_followed_source_and_its_jammers_are_drawn_where_they_are(post):
    bearings = {"followed_azimuth": 75.0, "jammer_azimuths": np.array([-100], np.float32)}
    window = post(status=HEALTHY | {"azimuth": 20.0} | bearings)
    until(lambda: "75°" in text_of(window.readouts))
    azimuths, radii = curve(window.plot.look)
    assert azimuths[radii.argmax()] == pytest.approx(75)
    tip = window.plot.jammers.path().elementAt(0)
    assert np.degrees(np.arctan2(-tip.x, -tip.y)) == pytest.approx(-100)


def test_a_separators_outputs_are_read_out_and_marked(post):
    outputs = {"states": "receiving,empty", "sinrs_db": np.array([21.04, np.nan], np.float32)}
    window = post(status=HEALTHY | outputs | {"azimuths": np.array([40, np.nan], np.float32)})
    until(lambda: "Output 0" in text_of(window.readouts))
    assert all(words in text_of(window.readouts) for words in ("21.0 dB", "empty"))
    assert window.plot._marked == {"Output 0": 40}
