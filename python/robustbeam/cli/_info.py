"""`robustbeam info`: what a recording holds, its levels, and whether its channels are coherent."""

import argparse
import math

from robustbeam._quantities import format_frequency
from robustbeam.cli._input import add_input_options, listening, open_source
from robustbeam.cli._report import describe_length, print_rows
from robustbeam.cli._summary import describe_reading
from robustbeam.receiving import Input, Inspection, inspect
from robustbeam.recordings import Survey

_FREQUENCIES_SHOWN = 4
_LISTEN_SECONDS = 1.0  # Over two of a KrakenSDR's frames, so that a gap between them shows.


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_options(parser)


def execute(args: argparse.Namespace) -> None:
    with open_source(args) as whole, listening(whole, _LISTEN_SECONDS) as source:
        found = inspect(source)
    print_rows(_describe(source, found) | describe_reading(found.summary))
    if not found.incoherence:
        print_rows({"Coherent": found.survey.verdict})
    for each in found.incoherence:
        print_rows({"Coherent": f"no; {each.cause}", "Remedy": each.remedy})
    for note in source.origin.notes:
        print_rows({"Note": note})
    for fault in found.faults:
        print_rows({"Warning": fault})
    if found.survey.samples < 0.9 * (source.samples or 0):
        print_rows({"Measured on": f"{found.survey.samples:,} samples, spread over the recording"})
    print("\nchannel  level dBFS   peak     DC  not finite  correlation  from")
    for channel, label in enumerate(source.origin.labels):
        print(f"{_channel_row(found.survey, channel, found.has_dc)}  {label}")


def _describe(source: Input, found: Inspection) -> dict[str, str]:
    origin, captures, rate = source.origin, found.captures, found.summary.sample_rate
    length = describe_length(found.summary.samples, rate)
    tunings = dict.fromkeys(c.frequency for c in captures if c.frequency)
    frequencies = [format_frequency(frequency) for frequency in tunings]
    if len(frequencies) > _FREQUENCIES_SHOWN:
        frequencies[_FREQUENCIES_SHOWN:] = [f"and {len(frequencies) - _FREQUENCIES_SHOWN} more"]
    rows = {
        "Format": origin.format,
        "Channels": str(source.channels),
        "Length": length if rate else f"{length}; the sample rate is not given",
        "Frequency": ", ".join(frequencies) or "not given",
        "Geometry": "not given",
    }
    if origin.positions is not None:
        points = (", ".join(f"{round(x, 4) + 0:g}" for x in point) for point in origin.positions)
        rows["Geometry"] = f"({') ('.join(points)}) m"
    if origin.heading is not None:
        rows["Heading"] = f"{origin.heading:g}° by the compass"
    if len(captures) > 1 or captures[0].calibration:
        gaps = sum(capture.gap for capture in captures)
        calibrations = sum(capture.calibration for capture in captures)
        rows["Captures"] = (
            f"{len(captures)}, of which {gaps} after lost samples and "
            f"{calibrations} for calibration"
        )
    return rows


def _channel_row(found: Survey, channel: int, has_dc: bool) -> str:
    amplitudes = (math.sqrt(found.power[channel]), found.peak[channel], found.dc[channel])
    level, peak, dc = (20 * math.log10(value) if value else -math.inf for value in amplitudes)
    correlation = f"{found.correlation[channel]:.2f}" if len(found.power) > 1 else "-"
    dc_text = f"{dc:.1f}" if has_dc else "-"
    return (
        f"{channel:7}{level:12.1f}{peak:7.1f}{dc_text:>7}{found.not_finite[channel]:12,}"
        f"{correlation:>13}"
    )
