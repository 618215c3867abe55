"""NumPy and MATLAB files: axes, variables and datatypes."""

import numpy as np
import pytest
from recording_files import read_all, refusal, samples, save_mat, save_mat73, save_npy

X = samples()
SAVERS = {
    "npy": lambda folder, x: save_npy(folder / "x.npy", x),
    "v5": lambda folder, x: save_mat(folder / "x.mat", {"x": x}),
    "v7.3": lambda folder, x: save_mat73(folder / "x.mat", {"x": x}),
}
each_matrix_format = pytest.mark.parametrize("save", SAVERS.values(), ids=SAVERS)
each_mat_version = pytest.mark.parametrize("save", [save_mat, save_mat73])


@each_matrix_format
def test_an_ambiguous_axis_is_asked_for(save, tmp_path):
    x = X[:4, :100]
    path = save(tmp_path, x)
    assert "--channel-axis 0 for 4 channels or --channel-axis 1 for 100" in refusal(path)
    np.testing.assert_array_equal(read_all(path, channel_axis=0), x)
    np.testing.assert_array_equal(read_all(path, channel_axis=1), x.T)
    np.testing.assert_array_equal(read_all(path, num_channels=4), x)


@each_matrix_format
def test_axes_of_length_one_do_not_count(save, tmp_path):
    np.testing.assert_array_equal(read_all(save(tmp_path, X[:, None, :])), X)
    np.testing.assert_array_equal(read_all(save(tmp_path, X[:1, :50].T)), X[:1, :50])


@each_matrix_format
@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (X.real, "real-valued"),
        (X.real.astype(np.int16), "real-valued"),
        (X.reshape(5, 5, 200), "shape (5, 5, 200)"),
        (np.ones((200, 300), complex), "at most 128 channels"),
    ],
)
def test_unfit_matrices(save, x, cause, tmp_path):
    assert cause in refusal(save(tmp_path, x))


def test_npy_objects_are_never_unpickled(tmp_path):
    assert "datatype object" in refusal(save_npy(tmp_path / "x.npy", np.array([X, None], object)))


def test_an_npz_is_not_taken_for_samples(tmp_path):
    np.savez(tmp_path / "x.npz", x=X)
    assert "numpy.save" in refusal(tmp_path / "x.npz")


@each_mat_version
def test_choosing_a_variable(save, tmp_path):
    path = save(tmp_path / "x.mat", {"a": X, "b": X[:2], "t": X.real, "gain": 1j})
    assert "a (5, 1000), b (2, 1000); give --variable" in refusal(path)
    np.testing.assert_array_equal(read_all(path, variable="b"), X[:2])
    assert "real-valued" in refusal(path, variable="t")
    assert "no matrix named c; it has a (5, 1000)" in refusal(path, variable="c")
    assert "cannot understand" in refusal(path, variable="a[__import__('os')]")


@each_mat_version
def test_indexing_a_variable(save, tmp_path):
    cube = samples(6, 900).reshape(2, 3, 900)
    path = save(tmp_path / "x.mat", {"iq": cube})
    assert "--channel-axis 0 for 2 channels or --channel-axis 1 for 3" in refusal(path)
    np.testing.assert_array_equal(read_all(path, variable="iq[1]"), cube[1])
    np.testing.assert_array_equal(read_all(path, variable="iq[:, 2, :]"), cube[:, 2])
    np.testing.assert_array_equal(read_all(path, variable="iq[0,1]"), cube[:1, 1])
    assert "count from 0" in refusal(path, variable="iq[2]")
    assert "count from 0" in refusal(path, variable="iq[0,0,0,0]")


def test_a_field_of_a_structure(tmp_path):
    old = save_mat(tmp_path / "old.mat", {"rx": {"data": {"iq": X}, "site": "roof"}, "n": 1j})
    new = save_mat73(tmp_path / "new.mat", {"rx/data/iq": X, "rx/fs": 1.0})
    for path in (old, new):
        np.testing.assert_array_equal(read_all(path), X)
        np.testing.assert_array_equal(read_all(path, variable="rx.data.iq"), X)


def test_octaves_text_format_is_named(tmp_path):
    (tmp_path / "x.mat").write_text("# Created by Octave 7.3.0\n# name: x\n# type: matrix\n" * 9)
    assert "-v7" in refusal(tmp_path / "x.mat")
