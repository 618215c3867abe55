"""Positions as a table, frequencies that lack their prefix, and compass bearings."""

import pytest
from robustbeam import Array, RobustbeamError

POINTS = [[0, 0, 0], [0.125, -0.17, 0], [-0.3, 0.34, 0]]
TOML = 'version = 1\nunit = "metres"\n{}\nantennas = [{{ y = 0 }}, {{ y = 0.3, delay = 1 }}]\n'


@pytest.fixture
def load(tmp_path):
    def load_text(text, name="array.csv"):
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return Array.load(tmp_path / name)

    return load_text


@pytest.mark.parametrize(
    "text",
    [
        "x (m),y (m)\n0,0\n0.125,-0.17\n-0.3,0.34\n",
        "Antenna;Y [cm];X [cm];Gain\r\n1;0;0;3\r\n\r\n2;-17;12,5;3\r\n3;34;-30;3\r\nSum;17;0;9",
        "Positions in mm\n\nname\tx\ty\tz\nA\t0\t0\t0\nB\t125\t−170\t0\nC\t-300\t340\t0".encode(
            "utf-16"
        ),
        "# x_cm y_cm\n0 0\n12,5 -17\n-30 34  # by the mast\n".encode("utf-8-sig"),
        "x,y\ncm,cm\n0,0\n12.5,-17\n-30,34\n",
        '0,0\n12.5 cm,"-0,17 m"\n-300mm,34cm\n',
    ],
    ids=range(6),
)
def test_positions_as_people_save_them(text, load, caplog):
    array = load(text)
    assert (array.positions.tolist(), array.unit, caplog.text) == (POINTS, "metres", "")


def test_a_table_without_a_unit_is_in_metres_and_says_so(load, caplog):
    assert load("0;0\n0,125;-0,17\n-0,3;0,34\n").positions.tolist() == POINTS
    assert "taken as metres" in caplog.text
    array = load("y (λ)\n0\n0.5\n")
    assert (array.positions[1].tolist(), array.unit) == ([0, 0.5, 0], "wavelengths")


def test_an_array_file_is_one_under_any_name(load):
    assert load(TOML.format(""), "array.txt").calibration.delays.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("lat,lon\n51.1,0.1\n51.2,0.1\n", "Name the positions x, y and z"),
        ("1,0,0\n2,0,0.5\n3,0,1\n", "x or the antennas' numbers"),
        ("n,x,y\n2,0,0\n1,0,0.5\n", "order of the channels"),
        ("x,y\n0,0\n0,0,17\n0,0.3\n", "line 3 has 3 value"),
        ("y\n0,0\n0,17\n", "names one column"),
        ("x (m),y (λ)\n0,0\n1,1\n", "mixes"),
        ("x (yd),y (yd)\n0,0\n1,1\n", "no unit of length"),
        ("", "no rows"),
        ("0,1\n" * 100_000, "256 kB"),
    ],
    ids=range(9),
)
def test_doubtful_tables_are_refused(text, reason, load):
    with pytest.raises(RobustbeamError, match=f"array.csv: .*{reason}"):
        load(text)


@pytest.mark.parametrize(
    "line", ["frequency = 433.92", 'frequency = "433.92"', "calibrated_at = 433.92"]
)
def test_megahertz_without_the_m_in_an_array_file(line, load):
    with pytest.raises(RobustbeamError, match=r"Was 433\.92M meant"):
        load(TOML.format(line), "array.toml")


def test_megahertz_without_the_m_in_a_program(caplog):
    with pytest.raises(RobustbeamError, match=r"Was 433\.92M meant"):
        Array.kraken("26cm", 433.92)
    for hertz in (433.92, 433_920):
        caplog.clear()
        Array.kraken("26cm").at(hertz)
        assert "Was 433.92M meant" in caplog.text


def test_a_low_frequency_that_is_meant_is_kept(tmp_path, caplog):
    array = Array.ula(4, "0.5λ", 1000)
    array.save(tmp_path / "array.toml")
    assert Array.load(tmp_path / "array.toml").frequency == 1000
    assert Array.ula(2, 500, 77.5e3).frequency == 77.5e3 and not caplog.text
    assert Array.ula(2, 0.1, "440Hz").frequency == 440


def test_compass_bearings_run_clockwise():
    found = [Array.azimuth_of(bearing, 350) for bearing in (350, 20, "260°", 170)]
    assert found == [0, -30, 90, 180]
