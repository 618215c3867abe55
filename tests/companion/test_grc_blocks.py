"""The block descriptions, through Companion's own validation and code generator."""

import re
import runpy
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import robustbeam as rb
import yaml
from gnuradio import gr
from gnuradio.grc.core import Constants, schema_checker
from gnuradio.grc.core.platform import Platform
from robustbeam import blocks
from robustbeam.simulation import Source, crowded_band

FILES = sorted((Path(__file__).parents[2] / "grc_blocks").glob("*.yml"))
DESCRIPTIONS = {file.name.split(".")[0]: yaml.safe_load(file.read_text("utf-8")) for file in FILES}
STOCK = re.compile(r"(options|variable|_?dummy)\.block\.yml|(stream|message)\.domain\.yml")
WAVELENGTH_CM = 100 * 299_792_458 / 433.92e6


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    platform = Platform(version=gr.version(), prefs=gr.prefs())
    platform._docstring_extractor = mock.Mock()  # It would fork this process.
    folders = map(Path, platform.config.block_paths)
    stock = [f for folder in folders for f in folder.rglob("*.yml") if STOCK.fullmatch(f.name)]
    with mock.patch.object(Constants, "CACHE_FILE", str(tmp_path_factory.mktemp("grc") / "cache")):
        platform.build_library([str(file) for file in [*stock, *FILES]])
    return platform


class Canvas:
    """A flowgraph being edited, which starts with a default Antenna Array."""

    def __init__(self, platform, folder):
        self.platform, self.folder = platform, folder
        self.graph = platform.make_flow_graph()
        self.edit(self.graph.options_block, id="edited", generate_options="no_gui")
        self.array = self.add("array", id="robustbeam_array_0")

    def add(self, name, **values):
        block = self.graph.new_block(name if name == "variable" else f"robustbeam_{name}")
        return self.edit(block, **{"id": "block", **values})

    def edit(self, block, **values):
        for key, value in values.items():
            block.params[key].set_value(value)
        self.graph.rewrite()
        self.graph.rewrite()  # A new block's imports count from the second, as when loading.
        self.graph.validate()
        return block

    def errors(self):
        found = [text for _, text in self.graph.iter_error_messages()]
        return "\n".join(
            text for text in found if not re.search("not connected|mode: 'no_gui'", text)
        )

    def build(self):
        assert not self.errors()
        generator = self.platform.Generator(self.graph, str(self.folder))
        generator.write()
        return runpy.run_path(generator.file_path)["edited"]()


@pytest.fixture
def canvas(platform, tmp_path):
    return Canvas(platform, tmp_path)


def visible(block):
    return {key for key, param in block.params.items() if param.hide != "all"}


def test_every_block_is_described_in_one_category():
    assert set(DESCRIPTIONS) == {f"robustbeam_{name}" for name in ["array", *blocks.__all__]}
    for name, description in DESCRIPTIONS.items():
        checker = schema_checker.Validator(schema_checker.BLOCK_SCHEME)
        assert checker.run(description) and not checker.messages
        assert (description["id"], description["category"]) == (name, "[robustbeam]")
        assert "\nParameters:\n" in description["documentation"]


@pytest.mark.parametrize("name", ["robustbeam_rcmv_mcg", "robustbeam_wc_ccm"])
def test_the_beamformers_share_their_settings(name):
    """Companion's YAML cannot include a common part, so it stands in each."""
    first, other = DESCRIPTIONS["robustbeam_rccm_mcg"], DESCRIPTIONS[name]
    pairs = [(first[part], other[part]) for part in ("parameters", "asserts", "inputs", "outputs")]
    pairs.append((first["templates"]["callbacks"], other["templates"]["callbacks"]))
    # So must the code that they generate, and what they say of each setting.
    lines = [each["templates"]["make"].splitlines()[1:] for each in (first, other)]
    notes = [each["documentation"].partition("Input:")[2].split("\n") for each in (first, other)]
    pairs += [tuple(lines), tuple(notes)]
    differing = [entry for ours, theirs in pairs for entry in ours if entry not in theirs]
    if name == "robustbeam_wc_ccm":  # Its adapt_every can be automatic too.
        differing = [
            entry
            for entry in differing
            if not re.search("(?i)adapt.every|still filtered", str(entry))
        ]
    assert differing == []


@pytest.mark.parametrize("name", sorted(set(blocks.__all__) - {"recording_source"}))
def test_a_block_dropped_beside_an_array_is_valid_and_has_its_ports(canvas, name):
    canvas.add("variable", id="samp_rate", value="1e6")
    block = canvas.add(name)
    streams = [[p for p in ports if p.domain == "stream"] for ports in (block.sinks, block.sources)]
    assert not canvas.errors()
    assert max(map(len, streams)) == {"beam_pattern": 0, "sound_sink": 1, "rtl_tcp_sink": 1}.get(
        name, 5
    )


def circle(radius, count, turn):
    return radius * np.exp(turn * 2j * np.pi * np.arange(count) / count).view(float).reshape(-1, 2)


@pytest.mark.parametrize(
    ("values", "wavelengths"),
    [
        ({"antennas": 3, "size": 0.4}, [(0, 0), (0, 0.4), (0, 0.8)]),
        ({"antennas": 2, "unit": "cm", "size": "10 + 7"}, [(0, 0), (0, 17 / WAVELENGTH_CM)]),
        ({"shape": "uca", "antennas": 4}, circle(0.5, 4, 1)),
        (
            {"shape": "uca", "antennas": 6, "measure": "spacing", "clockwise": True},
            circle(0.5, 6, -1),
        ),
        ({"shape": "kraken", "unit": "cm", "size": 25}, circle(25 / WAVELENGTH_CM, 5, -1)),
        ({"shape": "ura", "rows": 2, "columns": 1}, [(0, 0, 0), (0, 0, 0.5)]),
        ({"shape": "positions", "positions": [(0, 1), (2, 3)]}, [(0, 1), (2, 3)]),
        (
            {"shape": "positions", "unit": "cm", "positions": [(0, 0), (WAVELENGTH_CM, 0)]},
            [(0, 0), (1, 0)],
        ),
    ],
)
def test_every_shape_is_the_same_while_editing_and_when_run(canvas, values, wavelengths):
    canvas.edit(canvas.array, **values)
    expected = rb.Array(wavelengths).steering([10, 130], 30)
    for array in (canvas.graph.namespace["robustbeam_array_0"], canvas.build().robustbeam_array_0):
        np.testing.assert_allclose(array.steering([10, 130], 30), expected, atol=1e-9)


def test_an_array_file_is_loaded_checked_and_tuned(canvas, tmp_path):
    path = tmp_path / "Bob's array é.toml"
    rb.Array.ula(3, "17cm").save(path)
    canvas.edit(canvas.array, shape="file", file=path)
    assert "as many as the file has" in canvas.errors()
    canvas.edit(canvas.array, antennas=3)
    assert "Give the frequency" in canvas.errors()
    canvas.edit(canvas.array, file_frequency="868e6")
    assert canvas.build().robustbeam_array_0.frequency == 868e6
    path.write_text("not an array")
    canvas.edit(canvas.array)
    assert path.name in canvas.errors()


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"size": 0}, "above zero"),
        ({"size": -1}, "above zero"),
        ({"size": "typo"}, "'typo' is not defined"),
        ({"unit": "cm", "frequency": 0}, "need the frequency"),
        ({"shape": "file", "file": "missing.toml"}, "Choose an array file"),
    ],
)
def test_a_slip_in_the_array_is_an_error_but_costs_no_wires(canvas, values, reason):
    source, beamformer = canvas.add("kraken_source", id="radio"), canvas.add("rccm_mcg")
    for channel in range(5):
        canvas.graph.connect(source.sources[channel], beamformer.sinks[channel])
    canvas.edit(canvas.array, **values)
    assert reason in canvas.errors()
    assert len(canvas.graph.connections) == 5


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("array", {"antennas": 1}, "from 2 to 128"),
        ("array", {"shape": "positions", "positions": [1, 2]}, "one (x, y)"),
        ("rccm_mcg", {"array": 5}, "ID of an Antenna Array"),
        ("rccm_mcg", {"array": "'array.toml'"}, "ID of an Antenna Array"),
        ("rccm_mcg", {"elevation": 91}, "-90 to 90"),
        ("rccm_mcg", {"tolerance": "mismatch", "mismatch": 1}, "between 0 and 1"),
        ("rccm_mcg", {"tolerance": "errors", "pointing_error": 60}, "not so large"),
        ("rccm_mcg", {"tolerance": "errors", "phase_error": -1}, "not negative"),
        ("rccm_mcg", {"memory": 10}, "64 or more"),
        ("rccm_mcg", {"variant": "published", "memory": 100}, "set Constants instead"),
        ("rccm_mcg", {"variant": "published", "constants": 3}, "dict(epsilon=1"),
        ("rccm_mcg", {"adapt_every": 0}, "1 or more"),
        ("wc_ccm", {"endpoint": "localhost:5590"}, "tcp://HOST:PORT"),
        ("apply_weights", {"endpoint": "tcp://127.0.0.1:*"}, "tcp://HOST:PORT"),
        ("channel", {"sample_rate": 1e6, "offset": 495e3}, "inside the band"),
        ("channel", {"sample_rate": 1e4}, "to all of it"),
        ("channel", {"sample_rate": 1e6, "decimation": 77}, "1.05 times the bandwidth"),
        ("calibrate", {"samples": 10}, "from 256"),
        ("kraken_source", {"frequency": 433.92}, "24 to 1766 MHz"),
        ("kraken_source", {"gain": 50}, "0 to 49.6"),
        ("recording_source", {}, "Choose a recording"),
        ("recording_source", {"paths": "a.npy", "channels": [5]}, "must be in the recording"),
        ("simulated_source", {"sample_rate": 100, "offset1": 51}, "half the sample rate"),
        ("simulated_source", {"sample_rate": 100, "oversampling": 0}, "from 1 to 10000"),
        ("simulated_source", {"sample_rate": 100, "offset": 45, "bandwidth": 20}, "must fit"),
        ("simulated_source", {"sample_rate": 200e3, "stations": 7}, "25 kHz of the sample rate"),
        ("sound_sink", {"wav": "sound.mp3"}, "in .wav"),
        ("beam_pattern", {"marks": [20]}, "Write the marks like"),
    ],
)
def test_a_bad_value_turns_the_block_red_and_says_why(canvas, name, values, reason):
    canvas.add(name, **values)
    assert reason in canvas.errors()


@pytest.mark.parametrize(
    ("name", "change", "appear", "vanish"),
    [
        ("array", {"unit": "cm"}, {"frequency"}, set()),
        ("array", {"shape": "kraken"}, {"measure"}, {"antennas"}),
        ("array", {"shape": "file"}, {"file", "file_frequency"}, {"unit", "size"}),
        ("rccm_mcg", {"tolerance": "mismatch"}, {"mismatch"}, set()),
        ("rccm_mcg", {"array": [1, 1j]}, set(), {"azimuth", "elevation"}),
        ("wc_ccm", {"publish": "none"}, set(), {"endpoint"}),
        ("apply_weights", {"origin": "port"}, set(), {"endpoint"}),
        ("calibrate", {"reference": "source"}, {"azimuth", "elevation"}, set()),
        ("simulated_source", {"modulation": "input"}, set(), {"oversampling"}),
    ],
)
def test_only_relevant_parameters_show(canvas, name, change, appear, vanish):
    block = canvas.add(name)
    before = visible(block)
    after = visible(canvas.edit(block, **change))
    assert (after - before, before - after) == (appear, vanish)


@pytest.mark.parametrize(
    ("name", "values", "algorithm"),
    [
        ("rccm_mcg", {}, "rccm-mcg"),
        ("rcmv_mcg", {}, "rcmv-mcg"),
        ("wc_ccm", {"publish": "none", "criterion": "cmv", "deterministic": True}, "wc-cmv"),
        ("wc_ccm", {"publish": "json", "endpoint": "tcp://127.0.0.1:*"}, "wc-ccm"),
    ],
)
def test_a_beamformer_follows_variables_that_are_named_like_its_arguments(
    canvas, name, values, algorithm
):
    start = {"azimuth": 20, "elevation": 0, "mismatch": 0.2, "memory": 100, "adapt_every": 1}
    start |= {"frozen": False}
    for key, value in {**start, "frequency": 400e6, "radius": 20}.items():
        canvas.add("variable", id=key, value=value)
    canvas.edit(canvas.array, shape="kraken", unit="cm", size="radius", frequency="frequency")
    canvas.add(name, tolerance="mismatch", **{key: key for key in start}, **values)
    graph = canvas.build()
    beamformer = graph.block._beamformer

    def settings():
        return [getattr(beamformer, key) for key in ("mismatch", "memory", "adapt_every", "frozen")]

    assert (beamformer.algorithm, *settings()) == (algorithm, 0.2, 100, 1, False)
    live = {"azimuth": -50, "elevation": 10, "frequency": 500e6, "radius": 25, "mismatch": 0.4}
    for key, value in {**live, "memory": 500, "adapt_every": 8, "frozen": True}.items():
        getattr(graph, f"set_{key}")(value)
    assert settings() == [0.4, 500, 8, True]
    expected = rb.Array.kraken(0.25, 500e6).steering(-50, 10)
    np.testing.assert_allclose(beamformer.steering, expected, atol=1e-6)


@pytest.mark.parametrize(("array", "decimation"), [("robustbeam_array_0", 0), (3, 50)])
def test_a_channel_takes_an_array_or_a_count_and_follows_its_offset(canvas, array, decimation):
    canvas.add("variable", id="offset", value=1e5)
    block = canvas.add(
        "channel", array=array, sample_rate=2.4e6, offset="offset", decimation=decimation
    )
    assert len(block.sources) == (3 if decimation else 5)
    graph = canvas.build()
    graph.set_offset(-3e5)
    assert (graph.block.offset, graph.block.decimation) == (-3e5, decimation or 96)


@pytest.mark.parametrize(("name", "values"), [("rccm_mcg", {}), ("wc_ccm", {"publish": "none"})])
def test_a_beamformer_can_be_as_published(canvas, name, values):
    canvas.add("variable", id="azimuth", value=0)
    canvas.add(name, azimuth="azimuth", variant="published", constants="dict(mu=0.9)", **values)
    graph = canvas.build()
    graph.set_azimuth(30)
    assert graph.block._beamformer._constants["mu"] == 0.9
    np.testing.assert_allclose(graph.block.weights, rb.Array.ula(5).steering(30) / 5)


def test_expected_errors_become_a_mismatch(canvas):
    canvas.add("variable", id="pointing_deg", value=2)
    canvas.add("rccm_mcg", tolerance="errors", pointing_error="pointing_deg", phase_error=3)
    graph = canvas.build()
    graph.set_pointing_deg(6)
    assert graph.block._beamformer.mismatch == pytest.approx(
        rb.mismatch_from_errors(rb.Array.ula(5), 0, pointing_deg=6, phase_deg=3, gain_db=0.5)
    )


@pytest.mark.parametrize("name", ["rccm_mcg", "apply_weights"])
def test_a_steering_vector_can_stand_for_the_array(canvas, name):
    port_only = {"origin": "port"} if name == "apply_weights" else {}
    canvas.add(name, array=[1, 1j, -1, -1j, 1], **port_only)
    np.testing.assert_allclose(
        canvas.build().block.weights, np.array([1, 1j, -1, -1j, 1]) / 5, atol=1e-6
    )


def test_the_simulated_scene_is_as_typed_and_follows_variables(canvas):
    canvas.add("variable", id="offset", value=100)
    jammers = {"jammers": 2, "modulation2": "fm", "oversampling2": 8, "offset2": "offset"}
    canvas.add("simulated_source", sample_rate=1000, azimuth=7, oversampling=4, power1=3, **jammers)
    graph = canvas.build()
    graph.set_offset(-200)
    assert graph.block.scene.wanted == Source(7, samples_per_symbol=4, rolloff=0.35)
    assert graph.block.scene.jammers == (
        Source(-40, 3, "noise"),
        Source(75, 20, "fm", 8, offset=-0.2),
    )


def test_a_simulated_band_is_as_typed_and_follows_variables(canvas):
    canvas.add("variable", id="offset", value=100e3)
    canvas.add("variable", id="count", value=2)
    wanted = {"modulation": "usb", "offset": "offset", "bandwidth": 3e3}
    jammer = {"modulation1": "am", "offset1": "offset + 1e3", "bandwidth1": 8e3}
    canvas.add(
        "simulated_source", sample_rate=1e6, stations="count", dc_offset=20, **wanted, **jammer
    )
    graph = canvas.build()
    graph.set_offset(-200e3)
    graph.set_count(9)
    scene = graph.block.scene
    assert scene.wanted == Source(0, 0, "usb", offset_hz=-200e3, bandwidth_hz=3e3, audio="tune")
    jammer = Source(-40, 20, "am", offset_hz=-199e3, bandwidth_hz=8e3, audio="speech")
    assert scene.jammers == (jammer, *crowded_band(9, 1e6, [scene.wanted, jammer]))
    np.testing.assert_allclose(20 * np.log10(abs(scene.dc_offsets)), 20, atol=3)


@pytest.mark.parametrize(("unit", "start", "duration"), [("int", 100, "2e2"), ("float", 1, 2)])
def test_the_chosen_part_of_a_recording_is_played(canvas, tmp_path, unit, start, duration):
    x = np.arange(2500, dtype=np.complex64).reshape(5, 500)
    x.T.tofile(tmp_path / "a 'raw' file.bin")
    part = {"channels": [3, 1], "unit": unit, "start": start, "duration": duration}
    file = {"paths": tmp_path / "a 'raw' file.bin", "sample_type": "cf32", "sample_rate": 100}
    assert len(canvas.add("recording_source", **part, **file).sources) == 2
    np.testing.assert_array_equal(canvas.build().block._recording.read(0, 999), x[[3, 1], 100:300])


def test_the_calibrator_follows_the_reference_and_the_frequency(canvas):
    canvas.add("variable", id="azimuth", value=0)
    canvas.add("variable", id="frequency", value=400e6)
    canvas.edit(canvas.array, unit="cm", size=30, frequency="frequency")
    canvas.add("calibrate", reference="source", azimuth="azimuth")
    graph = canvas.build()
    with mock.patch.object(graph, "block", autospec=True) as block:
        graph.set_azimuth(30)
        graph.set_frequency(500e6)
    block.set_direction.assert_called_once_with(30, 0)
    assert block.set_array.call_args.args[0].frequency == 500e6
