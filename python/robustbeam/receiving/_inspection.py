"""What an input holds, its levels, and whether its channels are coherent."""

from dataclasses import dataclass, replace

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.receiving._input import Input
from robustbeam.receiving._summary import Summary
from robustbeam.recordings import (
    Capture,
    Incoherence,
    Survey,
    choose_stretches,
    find_incoherence,
    level_faults,
    steady_parts,
    survey,
)

_THOROUGH = 128  # comparisons of two channels, of some milliseconds each


@dataclass(frozen=True)
class Inspection:
    """`summary` and `captures` are of the whole band, and `survey` of the tuned channel."""

    summary: Summary
    captures: tuple[Capture, ...]
    survey: Survey
    has_dc: bool  # Otherwise what lies at 0 Hz is a signal.
    faults: list[str]
    incoherence: list[Incoherence]


def inspect(source: Input) -> Inspection:
    """Of an input whose length is known, from stretches that are spread over it."""
    band = source._band
    stretches, bad_samples, summary = _read_stretches(source)
    found = survey(stretches, source._is_centred, source._decimation)
    faults, incoherence = [], []
    if recording := band.recording:
        faults, incoherence = level_faults(recording), find_incoherence(recording, _THOROUGH)
    return Inspection(
        summary if band.is_live else replace(summary, samples=band.samples or 0),
        band.captures,
        replace(found, not_finite=found.not_finite + bad_samples),
        source._is_centred,
        faults,
        incoherence,
    )


def _longest_part(source: Input) -> range:
    parts = steady_parts(source._band.captures, source._band.samples or 0)
    if tuner := source._tuner:
        parts = [
            (first, end) for first, end in parts if tuner.offset_at(first.frequency) is not None
        ]
    first, end = max(parts, key=lambda part: (not part[0].unsettled, part[1] - part[0].start))
    part = range(first.start, end)
    if tuner is None:
        return part
    stop = tuner.outputs_for(part.stop)
    return range(min(tuner.outputs_for(part.start), stop - 1), stop)


def _read_stretches(source: Input) -> tuple[list[np.ndarray], np.ndarray, Summary]:
    """Their (M, n) samples, and the (M,) bad samples that the tuner met on the way."""
    part = _longest_part(source)
    spans = choose_stretches(part, source.channels)
    stretches = np.empty((len(spans), source.channels, len(spans[0])), np.complex64)
    # A radio cannot skip ahead, and between close stretches it does not pay.
    is_sparse = not source.is_live and len(part) > 2 * len(spans) * len(spans[0])
    end, bad_samples = 0, np.zeros(source.channels, int)
    for wanted in spans if is_sparse else [part]:
        end, reading = wanted.start, source._read(aligned=False)
        for _, x in reading.chunks(wanted.start, None if source.is_live else wanted.stop):
            start, end = end, end + x.shape[1]
            for span, stretch in zip(spans, stretches, strict=True):
                shared = x[:, max(span.start - start, 0) : max(span.stop - start, 0)]
                stretch[:, max(start - span.start, 0) :][:, : shared.shape[1]] = shared
        bad_samples += reading.bad_samples()
    whole = sum(span.stop <= end for span in spans)
    if not whole:
        raise RobustbeamError(f"the radio gave only {end:,} samples; let it send for longer")
    if whole < len(spans):  # The radio ended early, so what it gave is cut finer.
        x = np.hstack(list(stretches[:whole]))
        spans = choose_stretches(range(x.shape[1]), source.channels)
        return [x[:, span.start : span.stop] for span in spans], bad_samples, reading.summary
    return list(stretches), bad_samples, reading.summary
