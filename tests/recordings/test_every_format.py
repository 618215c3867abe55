"""What holds for a recording in any form."""

import contextlib
import shutil
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recording_files import FORMS, read_all, samples
from robustbeam import RobustbeamError
from robustbeam.recordings._open import open_recording

X = samples()


@pytest.mark.parametrize("form", FORMS)
def test_the_same_samples_read_the_same(form, tmp_path):
    paths, options = FORMS[form](tmp_path, X)
    np.testing.assert_array_equal(read_all(paths, **options), X)
    np.testing.assert_array_equal(read_all(tmp_path, **options), X)
    part = read_all(paths, channels=[4, 0, 2], start=240, duration=555, **options)
    np.testing.assert_array_equal(part, X[[4, 0, 2], 240:795])
    with open_recording(paths, **options) as recording:
        assert set(recording.files) == set(tmp_path.iterdir())
        np.testing.assert_array_equal(recording.read(990, 100), X[:, 990:])
    # Backwards, and after closing: a looping source block does both.
    with recording:
        np.testing.assert_array_equal(recording.read(3, 4), X[:, 3:7])


@pytest.mark.parametrize("form", [form for form in FORMS if "xz" not in form])
def test_long_recordings_stream(form, tmp_path):
    x = np.tile(samples(2, 1000), 800)
    paths, options = FORMS[form](tmp_path, x)
    with open_recording(paths, **options) as recording:
        tracemalloc.start()
        for start in range(0, recording.samples, 80_000):
            assert np.array_equal(recording.read(start, 80_000), x[:, :80_000])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 0.6 * x.nbytes


@pytest.mark.parametrize("form", FORMS)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(form, tmp_path):
    paths, options = FORMS[form](tmp_path, X[:2, :200])
    originals = {path: path.read_bytes() for path in sorted(tmp_path.iterdir())}

    @settings(max_examples=40, derandomize=True, deadline=None, database=None)
    @given(st.sampled_from(list(originals)), st.integers(0, 900), st.binary(max_size=4))
    def damage(path, position, junk):
        data = originals[path]
        path.write_bytes(data[:position] + (junk and junk + data[position + len(junk) :]))
        with contextlib.suppress(RobustbeamError):
            assert read_all(paths, **options).dtype == np.complex64
        path.write_bytes(data)

    damage()


@pytest.mark.parametrize("form", FORMS)
def test_a_file_cut_short_is_refused(form, tmp_path):
    paths, options = FORMS[form](tmp_path, X)
    largest = max(tmp_path.iterdir(), key=lambda path: (path.stat().st_size, path))
    data = largest.read_bytes()
    largest.write_bytes(data[: min(len(data) // 2 | 1, 5001)])
    with pytest.raises(RobustbeamError, match="truncated"):
        read_all(paths, **options)


@pytest.mark.parametrize("form", FORMS)
def test_names_with_spaces_brackets_and_accents(form, tmp_path):
    (tmp_path / "plain").mkdir()
    _, options = FORMS[form](tmp_path / "plain", X)
    folder = shutil.move(tmp_path / "plain", tmp_path / "été [2] *100%")
    np.testing.assert_array_equal(read_all(sorted(map(str, folder.iterdir())), **options), X)
