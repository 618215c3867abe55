"""`robustbeam info`: what a recording holds, its levels, and whether its channels are coherent."""

import argparse
import math

from robustbeam._quantities import format_frequency
from robustbeam.cli._recording_options import add_recording_options, recording_from
from robustbeam.cli._report import describe_length, print_rows
from robustbeam.recordings._recording import Recording
from robustbeam.recordings._survey import Survey, survey

_FREQUENCIES_SHOWN = 4


def configure(parser: argparse.ArgumentParser) -> None:
    add_recording_options(parser)


def execute(args: argparse.Namespace) -> None:
    with recording_from(args, announce=False) as recording:
        found = survey(recording)
    print_rows(_describe(recording) | {"Coherent": found.verdict})
    for note in recording.notes:
        print_rows({"Note": note})
    if found.samples < 0.9 * recording.samples:
        print_rows({"Measured on": f"{found.samples:,} samples, spread over the recording"})
    print("\nchannel  level dBFS   peak     DC  not finite  correlation  from")
    for channel, label in enumerate(recording.labels):
        print(f"{_channel_row(found, channel)}  {label}")


def _describe(recording: Recording) -> dict[str, str]:
    length = describe_length(recording.samples, recording.sample_rate)
    tunings = dict.fromkeys(c.frequency for c in recording.captures if c.frequency)
    frequencies = [format_frequency(frequency) for frequency in tunings]
    if len(frequencies) > _FREQUENCIES_SHOWN:
        frequencies[_FREQUENCIES_SHOWN:] = [f"and {len(frequencies) - _FREQUENCIES_SHOWN} more"]
    rows = {
        "Format": recording.format,
        "Channels": str(recording.channels),
        "Length": length if recording.sample_rate else f"{length}; the sample rate is not given",
        "Frequency": ", ".join(frequencies) or "not given",
        "Geometry": "not given",
    }
    if recording.positions is not None:
        points = (", ".join(f"{round(x, 4) + 0:g}" for x in point) for point in recording.positions)
        rows["Geometry"] = f"({') ('.join(points)}) m"
    if len(recording.captures) > 1 or recording.captures[0].calibration:
        gaps = sum(capture.gap for capture in recording.captures)
        calibrations = sum(capture.calibration for capture in recording.captures)
        rows["Captures"] = (
            f"{len(recording.captures)}, of which {gaps} after lost samples and "
            f"{calibrations} for calibration"
        )
    return rows


def _channel_row(found: Survey, channel: int) -> str:
    amplitudes = (math.sqrt(found.power[channel]), found.peak[channel], found.dc[channel])
    level, peak, dc = (20 * math.log10(value) if value else -math.inf for value in amplitudes)
    correlation = f"{found.correlation[channel]:.2f}" if len(found.power) > 1 else "-"
    return (
        f"{channel:7}{level:12.1f}{peak:7.1f}{dc:7.1f}{found.not_finite[channel]:12,}"
        f"{correlation:>13}"
    )
