"""The weights message against its documented bytes, GNU Radio's PMT library and bad input."""

import contextlib
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from robustbeam import RobustbeamError
from robustbeam.network._pmt import deserialise, serialise
from robustbeam.network._weights_message import WeightsMessage, decode, encode

MESSAGE = WeightsMessage(np.array([0.5, -0.25j], np.complex64), 7, 2**32 + 1, "wc-ccm")
# Version 1. These two samples must stay readable for ever.
PMT_SAMPLE = bytes.fromhex(
    "0907 020007 76657273696f6e     03 00000001"
    "0907 020007 77656967687473     0a0a 00000002 0100 3f000000 00000000 80000000 be800000"
    "0907 020008 73657175656e6365   0b 0000000000000007"
    "0907 020006 73616d706c65       0b 0000000100000001"
    "0907 020009 616c676f726974686d 020006 77632d63636d"
    "06"
)
JSON_SAMPLE = (
    b'{"version": 1, "weights": [[0.5, 0.0], [-0.0, -0.25]], "sequence": 7, '
    b'"sample": 4294967297, "algorithm": "wc-ccm"}'
)
TAPS = WeightsMessage(np.array([[1, 0.5j, 0], [0, 0, -2]], np.complex64), 7, 9, "wc-ccm")
# Version 2, likewise.
PMT_TAPS_SAMPLE = bytes.fromhex(
    "0907 020007 76657273696f6e     03 00000002"
    "0907 020004 74617073           03 00000003"
    "0907 020007 77656967687473     0a0a 00000006 0100 3f800000 00000000 00000000 3f000000"
    "00000000 00000000 00000000 00000000 00000000 00000000 c0000000 00000000"
    "0907 020008 73657175656e6365   0b 0000000000000007"
    "0907 020006 73616d706c65       0b 0000000000000009"
    "0907 020009 616c676f726974686d 020006 77632d63636d"
    "06"
)
JSON_TAPS_SAMPLE = (
    b'{"version": 2, "taps": 3, "weights": [[1.0, 0.0], [0.0, 0.5], [0.0, 0.0], [0.0, 0.0], '
    b'[0.0, 0.0], [-2.0, 0.0]], "sequence": 7, "sample": 9, "algorithm": "wc-ccm"}'
)
quick = settings(derandomize=True, deadline=None, database=None, max_examples=200)


def assert_is_the_sample(message):
    assert message.weights.dtype == np.complex64
    assert message.weights.tolist() == [0.5, -0.25j]
    assert (message.sequence, message.sample, message.algorithm) == (7, 2**32 + 1, "wc-ccm")


def json_with(**changes):
    return json.dumps(json.loads(JSON_SAMPLE) | changes).encode()


@pytest.mark.parametrize(("encoding", "sample"), [("pmt", PMT_SAMPLE), ("json", JSON_SAMPLE)])
def test_version_1_is_written_and_read(encoding, sample):
    assert encode(MESSAGE, encoding) == sample
    assert_is_the_sample(decode(sample))


@pytest.mark.parametrize(
    ("encoding", "sample"), [("pmt", PMT_TAPS_SAMPLE), ("json", JSON_TAPS_SAMPLE)]
)
def test_version_2_is_written_and_read(encoding, sample):
    assert encode(TAPS, encoding) == sample
    assert decode(sample).weights.tolist() == TAPS.weights.tolist()


def test_the_most_taps_fit_in_a_message():
    weights = np.full((2, 1024), -1.2345678e-30 * (1 + 1j), np.complex64)
    frame = encode(WeightsMessage(weights, 0, 0, "wc-ccm"), "json")
    np.testing.assert_array_equal(decode(frame).weights, weights)


@pytest.mark.parametrize("taps", [0, 3, -1, "2", None])
def test_taps_must_divide_the_weights(taps):
    with pytest.raises(RobustbeamError, match="taps"):
        decode(json_with(version=2, taps=taps))


@pytest.mark.parametrize(
    "frame",
    [
        b"\xef\xbb\xbf" + JSON_SAMPLE,
        b"\t\r\n" + JSON_SAMPLE + b"\r\n",
        json_with(sequence=7.0, version=1.0),
        json_with(added_later={"a": [1]}),
    ],
)
def test_json_as_other_programs_write_it(frame):
    assert_is_the_sample(decode(frame))


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (b"", "shorter than it claims"),
        (b"hello", "no known PMT"),
        (PMT_SAMPLE[:-9], "shorter than it claims"),
        (PMT_SAMPLE + b"\0", "stray bytes"),
        (serialise(np.ones(2, np.complex64)), "neither"),
        (b"\x07" * 5000, "nested"),
        (b'{"a":' * 5000, "not valid JSON"),
        (b"{" + b" " * 140_000 + b"}", "limit"),
        (b'{"version": 1}', "no algorithm"),
        (json_with(version=3), "version 3"),
        (json_with(version=True), "whole number"),
        (json_with(sequence=-1), "whole number"),
        (json_with(sample=1.5), "whole number"),
        (json_with(sample=float("nan")), "whole number"),
        (json_with(algorithm="\x1b[2J"), "printable"),
        (json_with(algorithm="x" * 65), "longer"),
        (json_with(weights=[]), "complex vector"),
        (json_with(weights=[1, 2]), "complex vector"),
        (json_with(weights=[["1", "2"]]), "complex vector"),
        (json_with(weights=[[float("nan"), 0]]), "not finite"),
        (json_with(weights=[[1e39, 0]]), "not finite"),
        (json_with(weights=[[10**400, 0]]), "not finite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_refused_for_its_cause(frame, cause):
    with pytest.raises(RobustbeamError, match=cause):
        decode(frame)


@pytest.mark.parametrize("forged", ["0a0a 7fffffff 0100", "08 ffffffff 06", "0c ffffffff 06"])
def test_a_forged_length_allocates_nothing(forged):
    tracemalloc.start()
    with pytest.raises(RobustbeamError, match="shorter than it claims"):
        decode(bytes.fromhex("0907 020001 77" + forged + "06"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@quick
@given(
    sample=st.sampled_from([PMT_SAMPLE, JSON_SAMPLE]),
    start=st.integers(0, 130),
    removed=st.integers(0, 4),
    inserted=st.binary(max_size=4),
)
def test_a_damaged_message_is_refused_or_usable(sample, start, removed, inserted):
    with contextlib.suppress(RobustbeamError):
        message = decode(sample[:start] + inserted + sample[start + removed :])
        assert np.isfinite(message.weights).all()
        assert decode(encode(message)).sample == message.sample


@quick
@given(
    weights=st.lists(
        st.complex_numbers(width=64, allow_nan=False, allow_infinity=False), min_size=1
    ),
    count=st.integers(0, 2**64 - 1),
    encoding=st.sampled_from(["pmt", "json"]),
)
def test_every_value_survives_both_encodings(weights, count, encoding):
    message = decode(encode(WeightsMessage(np.array(weights), count, count, "x"), encoding))
    assert (message.weights.tolist(), message.sequence, message.sample) == (weights, count, count)


@pytest.mark.gnuradio
def test_gnuradio_reads_the_message():
    import pmt

    message = pmt.deserialize_str(PMT_SAMPLE)
    assert pmt.is_c32vector(pmt.dict_ref(message, pmt.intern("weights"), pmt.PMT_NIL))
    assert_is_the_sample(
        WeightsMessage(**{k: v for k, v in pmt.to_python(message).items() if k != "version"})
    )


@pytest.mark.gnuradio
def test_a_message_written_by_gnuradio_is_read():
    import pmt

    extras = {"note": None, "gain": 1j, "list": [1, (2.0, True)], "inner": {"a": -(2**40)}}
    frame = pmt.serialize_str(pmt.to_pmt({"version": 1, **vars(MESSAGE), **extras}))
    assert_is_the_sample(decode(frame))
    fields = deserialise(frame)
    assert {name: fields[name] for name in extras} == extras | {"list": [1, [2.0, True]]}
