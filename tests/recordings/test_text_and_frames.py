"""Samples as text, and as packets or frames."""

import contextlib
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recording_files import read_all, refusal, samples, save_mat, save_mat73, save_npy
from robustbeam import RobustbeamError
from robustbeam._files import Table
from robustbeam.recordings import open_recording

X = samples(2, 300)
IQ = X.T.copy().view(np.float32)


def rows(cell, separator, values=IQ):
    return "".join(separator.join(map(cell, row)) + "\n" for row in values.tolist())


def comma(value):
    return str(value).replace(".", ",")


CSV = rows(str, ",")
TEXTS = {
    "columns": CSV,
    "header": "I0,Q0,I1,Q1\n" + CSV,
    "header in another order": "im_b,re_a,re_b,im_a\n" + rows(str, ",", IQ[:, [3, 0, 2, 1]]),
    "numbered header": "Q2;I2;Q1;I1\n" + rows(str, ";", IQ[:, ::-1]),
    "title": "Roof, 3 May\nRate:,2400000\n\nI,Q,I,Q\n\n" + CSV + "\nEnd of data\n",
    "decimal commas": "sep=;\n" + rows(comma, ";"),
    "decimal commas and spaces": rows(comma, "  "),
    "decimal commas in quotes": rows(lambda v: f'"{comma(v)}"', ","),
    "tabs, and one too many": rows(str, "\t").replace("\n", "\t\r\n"),
    "UTF-16": CSV.replace("-", "−").encode("utf-16"),
    "byte-order mark": CSV.encode("utf-8-sig"),
    "times": rows(str, " ", np.column_stack([np.arange(300) / 2.4e6, IQ])),
    "dates": "".join(f"2024-05-03T12:00:00,{line}\n" for line in CSV.split()),
    "pandas": ",0,1,2,3\n" + "".join(f"{k},{line}\n" for k, line in enumerate(CSV.split())),
    "pandas without index": "0,1,2,3\n" + CSV,
    "MATLAB writematrix": rows(lambda z: f"{z.real}{z.imag:+}i", ",", X.T),
    "MATLAB display": rows(lambda z: f"{z.real} {'+-'[z.imag < 0]} {abs(z.imag)}i", "   ", X.T),
    "C++": rows(lambda z: f"({z.real},{z.imag})", " ", X),
    "old NumPy": rows(lambda z: f" ({z.real}+{z.imag}j)", " ", X),
}


def write(path, text):
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return path


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_text_as_it_is_saved(text, tmp_path):
    np.testing.assert_array_equal(read_all(write(tmp_path / "x.CSV", text)), X)


@pytest.mark.parametrize("delimiter", [" ", ",", ";"])
def test_what_savetxt_writes_under_any_name(delimiter, tmp_path):
    for x in (X, X.T, IQ):
        np.savetxt(tmp_path / "x.dat", x, delimiter=delimiter, header="my samples")
        np.testing.assert_array_equal(read_all(tmp_path / "x.dat"), X)
    np.savetxt(tmp_path / "x.dat", X.view(np.float32), delimiter=delimiter)
    assert "--channel-axis 0" in refusal(tmp_path / "x.dat")
    np.testing.assert_array_equal(read_all(tmp_path / "x.dat", channel_axis=0), X)


def test_the_whole_numbers_of_a_bladerf(tmp_path):
    path = write(tmp_path / "rx.csv", rows(str, ", ", (2048 * IQ).astype(int)))
    np.testing.assert_array_equal(read_all(path), 2048 * X)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows(str, ",", IQ[:, :3]), "real-valued"),
        (CSV + "0.5,0.25", "line 301 has 2 value"),
        (CSV + "0.5,,0.25,1\n", "line 301 has an empty cell"),
        ("n/a,1,1,1\n" + CSV, "line 1 has 'n/a'"),
        (CSV + "overflow\n" + CSV, "line 301 has no numbers"),
        ("mag,phase,mag,phase\n" + CSV, "real and imaginary"),
        ("12;1,234\n-7;5\n", "decimals or thousands"),
        ("Dear reader\n", "no rows of numbers"),
    ],
    ids=range(8),
)
def test_text_that_is_refused(text, cause, tmp_path):
    assert cause in refusal(write(tmp_path / "x.csv", text))


def test_text_has_a_limit(tmp_path):
    with write(tmp_path / "x.csv", CSV).open("ab") as file:
        file.truncate(1 << 29)
    assert "256 MiB" in refusal(tmp_path / "x.csv")


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(st.text('0123.,;-+ \t\n"()#jiexé', max_size=30))
def test_any_text_is_a_table_or_refused(text):
    with contextlib.suppress(RobustbeamError):
        table = Table(text)
        assert table.numbers().shape[1] == len(table.names)
    with contextlib.suppress(RobustbeamError):
        assert Table(text).quantities()


def frames():
    """(3 channels, 5 frames, 200 samples), with a signal that the channels share."""
    return (samples(3, 1000) / 4 + samples(1, 1000, seed=1)).reshape(3, 5, 200)


SAVERS = [
    lambda folder, x: save_npy(folder / "x.npy", x),
    lambda folder, x: save_mat(folder / "x.mat", {"x": x}),
    lambda folder, x: save_mat73(folder / "x.mat", {"x": x}),
]


@pytest.mark.parametrize("save", SAVERS)
def test_frames_along_any_axis(save, tmp_path):
    for order in itertools.permutations(range(3)):
        path = save(tmp_path, frames().transpose(order))
        np.testing.assert_array_equal(read_all(path), frames().reshape(3, -1))
    assert "3 channels in 5 frames of 200 samples" in open_recording(path).notes[0]


def test_more_frames_than_samples_in_one(tmp_path):
    path = save_npy(tmp_path / "x.npy", frames().transpose(2, 0, 1))
    expected = frames().transpose(0, 2, 1).reshape(3, -1)
    np.testing.assert_array_equal(read_all(path, frame_axis=0, channel_axis=1), expected)
    assert "needs three axes" in refusal(save_npy(tmp_path / "y.npy", X), frame_axis=0)


@pytest.mark.parametrize("save", [save_mat, save_mat73])
def test_numbered_variables(save, tmp_path):
    x = samples(6, 1200)
    parts = np.split(x, 12, axis=1)
    path = save(tmp_path / "x.mat", {f"frame_{k}": part.T for k, part in enumerate(parts, 1)})
    np.testing.assert_array_equal(read_all(path), x)
    np.testing.assert_array_equal(read_all(path, variable="frame_2", channel_axis=1), parts[1])

    panels = {f"f{k}": part.reshape(2, 3, -1) for k, part in enumerate(parts)}
    path = save(tmp_path / "panel.mat", panels)
    np.testing.assert_array_equal(read_all(path), x)
    np.testing.assert_array_equal(read_all(path, variable="f*[1,:,:]"), x[3:])

    path = save(tmp_path / "rx.mat", {f"rx{k}": row for k, row in enumerate(x)} | {"pilot": x})
    assert "'rx*'" in refusal(path)
    np.testing.assert_array_equal(read_all(path, variable="rx*"), x)
    assert "shapes differ" in refusal(save(tmp_path / "odd.mat", {"a1": x, "a2": x[:2, :999]}))


def test_packets_of_unequal_length_in_a_cell_array(tmp_path):
    cells = np.empty(3, object)
    cells[:] = [part.T for part in np.split(X, [50, 170], axis=1)]
    np.testing.assert_array_equal(read_all(save_mat(tmp_path / "x.mat", {"packets": cells})), X)
