import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from robustbeam import RobustbeamError
from robustbeam._quantities import (
    format_frequency,
    parse_angle,
    parse_count,
    parse_duration,
    parse_frequency,
    parse_length,
)

PARSERS = (parse_angle, parse_count, parse_duration, parse_frequency, parse_length)
quick = settings(derandomize=True, deadline=None, max_examples=200, database=None)


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (parse_frequency, "433.92M", 433.92e6),
        (parse_frequency, " 433.92\u00a0MHz ", 433.92e6),
        (parse_frequency, "433.92mhz", 433.92e6),
        (parse_frequency, "2.4e6", 2.4e6),
        (parse_frequency, "2.4MS/s", 2.4e6),
        (parse_frequency, "1000k", 1e6),
        (parse_frequency, "1.57542GHz", 1575.42e6),
        (parse_frequency, "2_400_000", 2.4e6),
        (parse_frequency, 48000, 48000),
        (parse_length, "17cm", (0.17, True)),
        (parse_length, "170 mm", (0.17, True)),
        (parse_length, ".17m", (0.17, True)),
        (parse_length, "10in", (0.254, True)),
        (parse_length, "0.5", (0.5, False)),
        (parse_length, "0.5λ", (0.5, False)),
        (parse_angle, "−7.5°", -7.5),
        (parse_angle, "+20 deg", 20),
        (parse_angle, "20º", 20),
        (parse_duration, "200ms", 0.2),
        (parse_duration, "50µs", 50e-6),
        (parse_duration, "2min", 120),
        (parse_count, "1.1k", 1100),
        (parse_count, "1e6", 1_000_000),
    ],
)
def test_what_people_type(parse, text, value):
    assert parse(text) == value


@pytest.mark.parametrize(
    ("parse", "text", "reason"),
    [
        (parse_frequency, "433,92M", "no commas"),
        (parse_frequency, "17cm", "not a frequency"),
        (parse_frequency, "0", "above zero"),
        (parse_frequency, "1e999", "not a frequency"),
        (parse_frequency, 10**400, "not a frequency"),
        (parse_frequency, True, "not a frequency"),
        (parse_frequency, "10⁶", "not a frequency"),
        (parse_length, "-1cm", "above zero"),
        (parse_angle, "nan", "not an angle"),
        (parse_angle, None, "not an angle"),
        (parse_duration, "5m", "not a time"),
        (parse_count, "1.5", "whole"),
    ],
)
def test_refusals_name_the_cause(parse, text, reason):
    with pytest.raises(RobustbeamError, match=reason):
        parse(text)


@quick
@given(st.integers(1, 9_999_999_999))
def test_a_printed_frequency_reads_back(hertz):
    assert parse_frequency(format_frequency(hertz)) == hertz


@quick
@given(st.text(max_size=12) | st.text("0123456789.e+-kMGcms ,_", max_size=12) | st.floats())
def test_anything_gives_a_finite_number_or_our_error(text):
    for parse in PARSERS:
        with contextlib.suppress(RobustbeamError):
            value = parse(text)
            assert math.isfinite(value[0] if parse is parse_length else value)
