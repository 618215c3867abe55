"""`robustbeam info`: what a recording holds, its levels, and whether its channels are coherent."""

import argparse
import math
from dataclasses import replace

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import format_frequency
from robustbeam.cli._input import add_input_options, open_stream
from robustbeam.cli._report import describe_length, print_rows
from robustbeam.receiving import THOROUGH, Stream, remedy_for
from robustbeam.recordings import (
    Survey,
    choose_stretches,
    level_faults,
    steady_parts,
    steps_in,
    survey,
)

_FREQUENCIES_SHOWN = 4
_LISTEN_SECONDS = 1.0  # Over two of a KrakenSDR's frames, so that a gap between them shows.


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_options(parser)


def execute(args: argparse.Namespace) -> None:
    with open_stream(args, _LISTEN_SECONDS, announce=False) as source:
        stretches, bad_samples = _read_stretches(source)
        recording = source.band.recording
        faults = level_faults(recording) if recording else []
        steps = steps_in(recording, THOROUGH) if recording else None
    tuner = source.tuner
    has_dc = tuner is None or tuner.is_centred
    found = survey(stretches, has_dc, tuner.channel.decimation if tuner else 1)
    found = replace(found, not_finite=found.not_finite + bad_samples)
    coherence = {"Coherent": found.verdict}
    if steps and recording:
        coherence = {"Coherent": f"no; {steps}", "Remedy": remedy_for(steps, recording)}
    print_rows(_describe(source) | source.report | coherence)
    for note in recording.notes if recording else ():
        print_rows({"Note": note})
    for fault in faults:
        print_rows({"Warning": fault})
    if found.samples < 0.9 * (source.samples or 0):
        print_rows({"Measured on": f"{found.samples:,} samples, spread over the recording"})
    print("\nchannel  level dBFS   peak     DC  not finite  correlation  from")
    for channel, label in enumerate(source.band.labels):
        print(f"{_channel_row(found, channel, has_dc)}  {label}")


def _longest_part(source: Stream) -> range:
    parts = steady_parts(source.band.captures, source.band.samples or 0)
    if tuner := source.tuner:
        parts = [
            (first, end) for first, end in parts if tuner.offset_at(first.frequency) is not None
        ]
    first, end = max(parts, key=lambda part: (not part[0].unsettled, part[1] - part[0].start))
    part = range(first.start, end)
    if tuner is None:
        return part
    stop = tuner.outputs_for(part.stop)
    return range(min(tuner.outputs_for(part.start), stop - 1), stop)


def _read_stretches(source: Stream) -> tuple[list[np.ndarray], np.ndarray]:
    """Their (M, n) samples, and the (M,) bad samples that the tuner met on the way."""
    part = _longest_part(source)
    spans = choose_stretches(part, source.channels)
    stretches = np.empty((len(spans), source.channels, len(spans[0])), np.complex64)
    # A radio cannot skip ahead, and between close stretches it does not pay.
    is_sparse = source.files and len(part) > 2 * len(spans) * len(spans[0])
    end, bad_samples = 0, np.zeros(source.channels, int)
    for reading in spans if is_sparse else [part]:
        end = reading.start
        for x, *_ in source.pieces(None, reading.start, reading.stop):
            start, end = end, end + x.shape[1]
            for span, stretch in zip(spans, stretches, strict=True):
                shared = x[:, max(span.start - start, 0) : max(span.stop - start, 0)]
                stretch[:, max(start - span.start, 0) :][:, : shared.shape[1]] = shared
        bad_samples += source.bad_samples
    whole = sum(span.stop <= end for span in spans)
    if not whole:
        raise RobustbeamError(f"the radio gave only {end:,} samples; let it send for longer")
    if whole < len(spans):  # The radio ended early, so what it gave is cut finer.
        x = np.hstack(list(stretches[:whole]))
        spans = choose_stretches(range(x.shape[1]), source.channels)
        return [x[:, span.start : span.stop] for span in spans], bad_samples
    return list(stretches), bad_samples


def _describe(source: Stream) -> dict[str, str]:
    band = source.band
    length = describe_length(band.samples or 0, band.sample_rate)
    tunings = dict.fromkeys(c.frequency for c in band.captures if c.frequency)
    frequencies = [format_frequency(frequency) for frequency in tunings]
    if len(frequencies) > _FREQUENCIES_SHOWN:
        frequencies[_FREQUENCIES_SHOWN:] = [f"and {len(frequencies) - _FREQUENCIES_SHOWN} more"]
    rows = {
        "Format": band.format,
        "Channels": str(band.channels),
        "Length": length if band.sample_rate else f"{length}; the sample rate is not given",
        "Frequency": ", ".join(frequencies) or "not given",
        "Geometry": "not given",
    }
    if source.positions is not None:
        points = (", ".join(f"{round(x, 4) + 0:g}" for x in point) for point in source.positions)
        rows["Geometry"] = f"({') ('.join(points)}) m"
    if band.recording and band.recording.heading is not None:
        rows["Heading"] = f"{band.recording.heading:g}° by the compass"
    if len(band.captures) > 1 or band.captures[0].calibration:
        gaps = sum(capture.gap for capture in band.captures)
        calibrations = sum(capture.calibration for capture in band.captures)
        rows["Captures"] = (
            f"{len(band.captures)}, of which {gaps} after lost samples and "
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
