"""SigMF: datatypes, captures, collections, archives and the spatial extension."""

import contextlib
import json
import tarfile

import numpy as np
import pytest
import sigmf
from hypothesis import given, settings
from hypothesis import strategies as st
from recording_files import (
    FREQUENCY,
    RATE,
    cut,
    edit_json,
    read_all,
    refusal,
    samples,
    save_collection,
    save_sigmf,
)
from robustbeam import RobustbeamError
from robustbeam.recordings._open import open_recording
from robustbeam.recordings._source import Capture

X = samples()
POSITIONS = [[0.01 * m, 0.1 * m, 0] for m in range(5)]
GEOMETRY = {"spatial:element_geometry": [{"point": point} for point in POSITIONS]}
WIDE_TYPES = ["cf32", "cf64", "ci16", "ci32", "cu16", "cu32"]


@pytest.fixture
def meta(tmp_path):
    return save_sigmf(tmp_path / "x.sigmf-meta", X)


@pytest.mark.parametrize(
    "datatype", ["ci8", "cu8", *(f"{kind}_{end}" for kind in WIDE_TYPES for end in ("le", "be"))]
)
def test_every_complex_datatype_reads_as_the_library_reads_it(datatype, tmp_path):
    path = save_sigmf(tmp_path / "x.sigmf-meta", X, datatype)
    np.testing.assert_array_equal(read_all(path), X)
    np.testing.assert_array_equal(read_all(path), sigmf.fromfile(path).read_samples().T)


def test_any_of_its_names_opens_a_recording(meta):
    for name in (meta, meta.with_suffix(".sigmf-data"), meta.with_suffix("")):
        recording = open_recording(name)
        assert (recording.sample_rate, recording.frequency) == (RATE, FREQUENCY)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_as_editors_save_it(encoding, meta):
    text = meta.read_text().replace('"global": {', '"global": {"core:author": "Zoë",')
    meta.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    np.testing.assert_array_equal(read_all(meta), X)


def test_captures_mark_retunes_gaps_and_calibration(tmp_path):
    first, second = {"core:frequency": 1e8}, {"core:frequency": 2e8}
    captures = {
        0: first | {"core:global_index": 50},
        100: first | {"core:global_index": 150},
        200: first | {"core:global_index": 999},
        300: second,
        400: second | {"spatial:calibration": {"caltype": "xcorr"}},
        500: {},
    }
    path = save_sigmf(tmp_path / "x.sigmf-meta", X, captures=captures)
    assert open_recording(path).captures == (
        Capture(0, 1e8),
        Capture(200, 1e8, gap=True),
        Capture(300, 2e8),
        Capture(400, 2e8, calibration=True),
        Capture(500),
    )
    part = open_recording(path, start=250, duration=150)
    assert part.captures == (Capture(0, 1e8), Capture(50, 2e8))


@pytest.mark.parametrize("origin", [0, 7000])
def test_headers_between_captures_and_a_trailer(origin, meta):
    data = meta.with_suffix(".sigmf-data").read_bytes()
    meta.with_name("other.bin").write_bytes(b"abc" + data[:4000] + b"defgh" + data[4000:] + b"ij")

    def make_non_conforming(document):
        del document["global"]["core:sha512"]
        document["global"] |= {"core:dataset": "other.bin", "core:trailing_bytes": 2}
        document["global"]["core:offset"] = 7000
        document["captures"] = [
            {"core:sample_start": origin, "core:header_bytes": 3},
            {"core:sample_start": origin + 100, "core:header_bytes": 5},
        ]

    np.testing.assert_array_equal(read_all(edit_json(meta, make_non_conforming)), X)


def test_geometry_follows_the_chosen_channels(tmp_path):
    path = save_sigmf(tmp_path / "x.sigmf-meta", X, captures={0: GEOMETRY})
    np.testing.assert_array_equal(open_recording(path).positions, POSITIONS)
    positions = open_recording(path, channels=[3, 1]).positions
    np.testing.assert_array_equal(positions, [POSITIONS[3], POSITIONS[1]])
    unknown = {"unknown": True}
    edit_json(path, lambda d: d["captures"][0]["spatial:element_geometry"].__setitem__(2, unknown))
    assert open_recording(path).positions is None


@pytest.mark.parametrize("whole_array", [True, False])
def test_recordings_that_name_their_element_and_phase(whole_array, tmp_path):
    for m, name in enumerate("edcba"):
        points = GEOMETRY["spatial:element_geometry"]
        capture = {
            "spatial:element_geometry": points if whole_array else [points[m]],
            "spatial:phase_offset": 30 * m,
        }
        fields = {"spatial:num_elements": 5, "spatial:channel_index": m}
        turned = X[m] * np.exp(1j * np.radians(30 * m))
        save_sigmf(tmp_path / f"{name}.sigmf-meta", turned, captures={0: capture}, fields=fields)
    np.testing.assert_allclose(read_all(tmp_path / "*"), X, atol=1e-6)
    np.testing.assert_array_equal(open_recording(tmp_path / "*").positions, POSITIONS)


def test_a_collection_in_list_form_and_in_an_archive(tmp_path):
    path = save_collection(tmp_path / "x.sigmf-collection", X, fields=GEOMETRY)

    def as_lists(document):
        streams = document["collection"]["core:streams"]
        streams[:] = [[stream["name"], stream["hash"]] for stream in streams]

    files = sorted(edit_json(path, as_lists).parent.iterdir())
    with tarfile.open(tmp_path / "all.sigmf", "w") as archive:
        for file in files:
            archive.add(file, file.name if file == path else f"{file.stem}/{file.name}")
    for name in (path, tmp_path / "all.sigmf"):
        np.testing.assert_array_equal(read_all(name), X)
        np.testing.assert_array_equal(open_recording(name).positions, POSITIONS)
    (tmp_path / "x_ch3.sigmf-meta").unlink()
    assert "x_ch3.sigmf-meta, which describes the samples, is missing" in refusal(path)


def test_a_recording_beside_a_collection_is_not_dropped(tmp_path):
    collection = save_collection(tmp_path / "x.sigmf-collection", X[:4])
    extra = save_sigmf(tmp_path / "y.sigmf-meta", X[4])
    np.testing.assert_array_equal(read_all([collection, extra]), X)


def test_unrelated_recordings_in_an_archive_must_be_chosen_from(tmp_path):
    with tarfile.open(tmp_path / "all.sigmf", "w") as archive:
        for name, x in (("day", X), ("night", -X)):
            save_sigmf(tmp_path / f"{name}.sigmf-meta", x)
            for file in tmp_path.glob(f"{name}.*"):
                archive.add(file, file.name)
    assert "day, night; choose one with --variable" in refusal(tmp_path / "all.sigmf")
    np.testing.assert_array_equal(read_all(tmp_path / "all.sigmf", variable="night"), -X)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d["global"].update({"core:sample_rate": 1e6}), "differ in sample rate"),
        (lambda d: d["captures"][0].update({"core:frequency": 1e9}), "differ in frequency"),
    ],
)
def test_channels_that_disagree(change, cause, tmp_path):
    path = save_collection(tmp_path / "x.sigmf-collection", X)
    edit_json(tmp_path / "x_ch2.sigmf-meta", change)
    assert cause in refusal(path)
    np.testing.assert_array_equal(read_all(path, sample_rate=1.0, frequency=1.0), X)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"core:datatype": "ri16_le"}, "real-valued (ri16_le)"),
        ({"core:datatype": "cf16_le"}, "unknown datatype 'cf16_le'"),
        ({"core:datatype": "ci16"}, "unknown datatype 'ci16'"),
        ({"core:num_channels": 3}, "partial sample"),
        ({"core:num_channels": "5"}, "core:num_channels must be a number"),
        ({"core:num_channels": 2.5}, "whole number"),
        ({"core:sample_rate": -1}, "core:sample_rate"),
        ({"core:dataset": "../x.sigmf-data"}, "bare name"),
        ({"core:dataset": "gone.bin"}, "gone.bin, which holds the samples, is missing"),
    ],
)
def test_unfit_metadata(fields, cause, meta):
    assert cause in refusal(edit_json(meta, lambda document: document["global"].update(fields)))


def test_data_cut_between_two_samples(meta):
    cut(meta.with_suffix(".sigmf-data"), 400 * 40)
    assert "core:sha512" in refusal(meta)
    edit_json(meta, lambda d: d["global"].pop("core:sha512"))
    edit_json(meta, lambda d: d["annotations"].append({"core:sample_start": 800}))
    assert "annotation at sample 800" in refusal(meta)
    edit_json(meta, lambda d: d["captures"].append({"core:sample_start": 700}))
    assert "before its last capture" in refusal(meta)
    np.testing.assert_array_equal(read_all(meta, duration=600), X[:, :600])


def test_any_json_value_in_any_field_is_read_or_refused(tmp_path):
    meta = save_sigmf(tmp_path / "x.sigmf-meta", X[:, :20], captures={0: GEOMETRY, 9: {}})
    text = meta.read_text()
    keys = "global captures annotations point core:datatype core:num_channels core:offset"
    keys += " core:dataset core:trailing_bytes core:header_bytes core:sample_start core:sha512"
    keys += " core:frequency core:global_index core:sample_rate spatial:channel_index"
    keys += " spatial:phase_offset spatial:element_geometry"
    plain = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4)
    values = plain | st.lists(plain | st.just({}), max_size=4) | st.just({})

    @settings(max_examples=300, derandomize=True, deadline=None, database=None)
    @given(st.sampled_from(keys.split()), values)
    def replace(key, value):
        document = json.loads(text)
        captures = document["captures"]
        point = captures[0]["spatial:element_geometry"][0]
        for part in (document, document["global"], captures[len(key) % 2], point):
            part[key] = value
        meta.write_text(json.dumps(document))
        with contextlib.suppress(RobustbeamError):
            assert np.isfinite(read_all(meta)).all()

    replace()
