import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kraken_server import header_bytes
from robustbeam import RobustbeamError
from robustbeam.network._kraken import KrakenClient
from robustbeam.network._kraken_finder import split_address
from robustbeam.network._kraken_protocol import MAX_FRAME_BYTES, FrameHeader, parse_header


def test_every_field_is_read_from_where_a_c_compiler_puts_it():
    data = header_bytes(
        4,
        1000,
        frame_type=3,
        rf_center_freq=5_000_000_001,
        sampling_freq=300_000,
        time_stamp=1_700_000_000_123,
        daq_block_index=77,
        cpi_index=19,
        adc_overdrive_flags=0b11010,
        delay_sync_flag=5,
        iq_sync_flag=6,
        noise_source_state=7,
        if_gains=(9, 14, 27, 37, 77),
    )
    header = parse_header(data)
    assert len(data) == 1024
    fields = 3, 4, 5_000_000_001, 300_000, 1000, 1_700_000_000_123, 77, 19, 32, 0b11010, 5, 6, 7
    assert header == FrameHeader(*fields, gains=(9, 14, 27, 37))
    assert header.payload_bytes == 32_000
    assert header.clipped == (1, 3)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (header_bytes(5, 2**32 - 1), "over the limit of 512 MiB"),
        (header_bytes(0, 10), "0 channels"),
        (header_bytes(2**31, 10), "2147483648 channels"),
        (header_bytes(5, 10, sample_bit_depth=8), "8-bit"),
        (header_bytes(5, 10, sampling_freq=0), "sample rate of 0"),
        (header_bytes(5, 10, sync_word=1), "sync word"),
        (b"MCHQ" + bytes(1020), "Heimdall v2"),
        (header_bytes(5, 10)[:500], "500 of its 1024 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_absurd_header_is_refused_with_its_cause(data, cause):
    with pytest.raises(RobustbeamError, match=cause):
        parse_header(data)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 255), st.integers(0, 255)), max_size=12))
def test_a_damaged_header_is_refused_or_asks_for_a_bounded_payload(changes):
    data = bytearray(header_bytes(5, 4096))
    for position, value in changes:
        data[position] = value
    with contextlib.suppress(RobustbeamError):
        header = parse_header(data)
        assert header.payload_bytes == 8 * header.channels * header.length <= MAX_FRAME_BYTES
        assert header.start_time >= 0


@pytest.mark.parametrize(
    ("address", "expected"),
    [
        ("localhost", ("localhost", None)),
        (" 127.0.0.1:6000 ", ("127.0.0.1", 6000)),
        ("kraken://localhost/", ("localhost", None)),
        ("KRAKEN://[::1]:5002", ("::1", 5002)),
    ],
)
def test_addresses_as_people_write_them(address, expected):
    assert split_address(address) == expected


@pytest.mark.parametrize(
    "address",
    ["", "kraken://", "http://localhost:8080", "localhost:port", "localhost:65535", "a b", "a..b"],
)
def test_a_malformed_address_shows_the_right_form(address):
    with pytest.raises(RobustbeamError, match="kraken://HOST:PORT"):
        split_address(address)


@pytest.mark.parametrize(
    ("setting", "remedy"),
    [
        ({"frequency": 433.92}, "24 to 1766 MHz"),
        ({"frequency": float("nan")}, "24 to 1766 MHz"),
        ({"gain": 496}, "0 to 49.6 dB"),
        ({"gain": "high"}, "0 to 49.6 dB"),
    ],
)
def test_a_setting_that_the_radio_would_ignore_is_refused(setting, remedy):
    with pytest.raises(RobustbeamError, match=remedy):
        KrakenClient("127.0.0.1", **setting)
