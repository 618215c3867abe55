import contextlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from robustbeam import Array, RobustbeamError

SAMPLE = Path(__file__).with_name("array_version_1.toml")
TEXT = SAMPLE.read_text()
EQUALISED = SAMPLE.with_name("array_version_2.toml").read_text()


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("array") / "array.toml"

    def load_content(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Array.load(path)

    return load_content


def assert_is_the_sample(array):
    assert array.positions.tolist() == [[0, 0, 0], [0, 0.3, 0], [-0.25, 0.15, 0.1]]
    assert (array.unit, array.frequency) == ("metres", 433.92e6)
    assert array.calibration.frequency == 433.92e6
    assert array.calibration.delays.tolist() == [0, 2, -1]
    assert_allclose(array.calibration.gains, [1, 0.5012j, -0.8477 - 0.8330j], atol=1e-4)


def test_version_1_is_read_and_written_unchanged(tmp_path):
    array = Array.load(SAMPLE)
    assert_is_the_sample(array)
    array.save(tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text() == TEXT


def test_version_2_is_read_and_written_unchanged(load, tmp_path):
    array = load(EQUALISED)
    assert_is_the_sample(array)
    equaliser = array.calibration.equaliser
    assert (equaliser.band, equaliser.sample_rate) == ((-0.4, 0.45), 2.4e6)
    impulses = np.zeros((3, 8), complex)
    impulses[[0, 1, 2], [1, 3, 0]] = 1  # At one moment, but for the channels' delays.
    taps = [[0, 1, 0], [-0.1 + 0.02j, 0.98, 0.125 - 0.03j], [0.05j, 1 - 0.01j, -0.000001]]
    assert_allclose(array.align(impulses), np.pad(taps, [(0, 0), (3, 2)]), atol=1e-7)
    array.save(tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text() == EQUALISED
    typed = load(EQUALISED.replace("2400000", "2.4 MS/s"))
    assert typed.calibration.equaliser.sample_rate == 2.4e6


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("version = 2", "version = 1", "needs version = 2"),
        ("[0.98, 0], ", "", "one odd length"),
        ("[0.98, 0]", "[0.98, nan]", "pairs"),
        ("[0.98, 0]", "[0.98 dB, 0]", "pairs"),
        ("  { x = 0, y = 0.3,", "#", "3 filters for 2 antennas"),
        ("[0, 0], [1, 0]", "[0, 0], [0, 0]", "antenna 0 are all zero"),
        ("[-0.4, 0.45]", "[-1 MHz, 1 MHz]", "band must be like"),
        ("sample_rate", "rate", "key 'rate'"),
    ],
)
def test_mistakes_in_an_equaliser_are_named(old, new, reason, load):
    with pytest.raises(RobustbeamError, match=reason):
        load(EQUALISED.replace(old, new))


def test_the_steering_vector_includes_the_calibration():
    array = Array.load(SAMPLE)
    ratio = array.steering([20, 50]) / array.uncalibrated().steering([20, 50])
    assert_allclose(ratio.T, [array.calibration.gains] * 2)


@pytest.mark.parametrize("array", [Array.kraken(0.38), Array.ura(2, 2, "17cm"), Array.ula(128)])
def test_a_geometry_comes_back(array, tmp_path):
    array.save(tmp_path / "array.toml")
    loaded = Array.load(tmp_path / "array.toml")
    assert_allclose(loaded.positions, array.positions, atol=1e-9)
    assert (loaded.unit, loaded.frequency, loaded.calibration) == (array.unit, None, None)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("# One", "# Größe, 20°. One").encode("cp1252"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace('"metres"', "“Meters”").replace("-", "−").replace(" = ", "\u00a0=\u00a0"),
        TEXT.replace("433920000", '"433.92 MHz"'),
        TEXT.replace("delay = 2", "delay = 2.0").replace("x = 0, ", ""),
        TEXT.replace("433920000", "433.92 MHz").replace('"metres"', "metres"),
        TEXT.replace("0.3,", "30cm,").replace("-0.25", "-250 mm").replace("z = 0,", "z = 0 m,"),
        TEXT.replace("0.3,", '"30cm",').replace("0.1,", ".1,").replace("= 2 ", "= 2 samples "),
        TEXT.replace("= 90", "= 90°").replace("-6", "-6 dB").encode("cp1252"),
    ],
    ids=range(13),
)
def test_as_people_save_it(content, load):
    assert_is_the_sample(load(content))


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("version = 1", "version = 3", "Upgrade"),
        ("version = 1", "", "version = 1"),
        ('"metres"', '"cm"', 'unit = "metres"'),
        ("y = 0.3", "y = 0,3", "line 10.*decimal point"),
        ("y = 0.3", "y = 0.3, y = 0.4", "Duplicate"),
        ("y = 0.3", "y = nan", "antenna 1: y must be a number"),
        ("y = 0.3", "y = 0.3λ", 'antenna 1: y.*does not suit unit = "metres"'),
        ("y = 0.3", "y = 30 dB", "antenna 1: y.*not a length"),
        ("y = 0.3", "y = 0,3m", "line 10.*decimal point"),
        ("433920000  # Hz,", "433,92 MHz #", "line 4.*decimal point"),
        ("delay = 2", "delay = 2 ms", "whole"),
        ("y = 0.3", "y = true", "antenna 1: y must be a number"),
        ("phase_deg = 90", "phase = 90", "antenna 1 has the key 'phase'"),
        ("delay = 2", "delay = 2.5", "whole"),
        ("delay = 2", "delay = 1e9", "24576"),
        ("frequency", "freq", "key 'freq'"),
        ("version", "#" * 300_000, "256 kB"),
        ("version = 1", "version = " + "[" * 5000, "not TOML"),
    ],
    ids=range(18),
)
def test_mistakes_are_named(old, new, reason, load):
    with pytest.raises(RobustbeamError, match=f"array.toml: .*{reason}"):
        load(TEXT.replace(old, new))


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.integers(0, 999), st.integers(0, 20), st.text('01.,-e"[]{}=\n xmé', max_size=4))
@pytest.mark.parametrize("text", [TEXT, EQUALISED], ids=["1", "2"])
def test_any_edit_loads_or_raises_our_error(load, text, start, length, typed):
    start %= len(text)
    with contextlib.suppress(RobustbeamError):
        array = load(text[:start] + typed + text[start + length :])
        assert np.isfinite(array.at("1G").steering(0)).all()
        assert np.isfinite(array.align(np.ones((len(array), 9), complex))).all()


def test_missing_places_are_named(tmp_path):
    with pytest.raises(RobustbeamError, match=r"Cannot read.*No such file"):
        Array.load(tmp_path / "none.toml")
    with pytest.raises(RobustbeamError, match=r"Cannot write.*No such file"):
        Array.ula(2).save(tmp_path / "no" / "array.toml")
