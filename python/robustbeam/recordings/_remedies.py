"""What is said of a recording's faults, and which options put them right."""

from typing import NamedTuple

import numpy as np

from robustbeam._options import named_channels, option
from robustbeam.arrays import Calibration
from robustbeam.channels import Comparison, Jump, Steps, find_steps
from robustbeam.recordings._faults import level_faults
from robustbeam.recordings._recording import Recording
from robustbeam.recordings._survey import steady_parts

_QUICK = 16  # comparisons of two channels, of some milliseconds each, before other work
_MARGIN = 500  # samples by which the place of a slip or a jump may be off
_ROUGHLY = 0.2  # How far off the delays that narrow signals show may be.


class Incoherence(NamedTuple):
    """Why a recording's channels do not fit together."""

    harm: str
    cause: str
    remedy: str  # with the options to paste


def recording_faults(
    recording: Recording, calibration: Calibration | None, measures_delays: bool = False
) -> list[str]:
    """Sentences on each channel's samples, and on channels that do not fit together."""
    found = find_incoherence(recording, _QUICK, calibration, measures_delays)
    return level_faults(recording) + [f"{each.harm}: {each.cause}. {each.remedy}" for each in found]


def find_incoherence(
    recording: Recording,
    comparisons: int,
    calibration: Calibration | None = None,
    measures_delays: bool = False,
) -> list[Incoherence]:
    """In the longest part at one frequency. Slips are sought by about so many `comparisons`."""
    parts = steady_parts(recording.captures, recording.samples)
    first, end = max(parts, key=lambda part: (not part[0].unsettled, part[1] - part[0].start))
    part, found = range(first.start, end), []
    phases = Comparison(recording.read, part)
    if swapped := phases.swapped():
        found.append(_swap(swapped, recording))
    steps = find_steps(recording.read, part, comparisons // max(recording.channels - 1, 1))
    if measures_delays:
        steps = steps._replace(delays=(0,) * len(steps.delays))
    elif any(steps.delays):
        steps = _beyond_calibration(steps, calibration)
    if steps:
        found.append(_out_of_step(steps, recording))
    if not steps.slips and (jumps := phases.jumps()):  # A slip turns the phases too.
        found.append(_jumps(jumps, recording))
    return found


def _swap(channels: list[int], recording: Recording) -> Incoherence:
    given = recording.given.swap_iq_of
    total = sorted({*channels} ^ {*given})
    words = option("swap_iq_of", total) if total else f"no {option('swap_iq_of')}"
    return Incoherence(
        "The channels cannot be combined",
        f"I and Q are swapped on {named_channels(channels)}, whose spectrum is the mirror image "
        "of the rest",
        f"To correct that, {'give' if given else 'add'} {words} (and {option('swap_iq')} too, if "
        "all signals then lie on the wrong side of the centre)",
    )


def _out_of_step(steps: Steps, recording: Recording) -> Incoherence:
    def corrected(delays: tuple[int, ...]) -> str:
        total = np.add(delays, recording.given.delays)
        return option("delays", total.tolist()) if np.ptp(total) else ""

    origin = recording.first_sample
    slips = [s._replace(after=s.after + origin, before=s.before + origin) for s in steps.slips]
    verb = "give" if any(recording.given.delays) else "add"
    remedy = f"To correct that, {verb} {corrected(steps.delays) or 'no ' + option('delays')}"
    if slips:
        # The lost samples lie beside a slip.
        margin = _MARGIN + max(abs(slip.by) for slip in slips)
        spoilt = slips[0].after - margin, slips[-1].before + margin
        remedy = "Samples were lost while recording; a lower rate or a faster disk prevents that."
        remedy += _either_side(
            recording, *spoilt, *map(corrected, (steps.delays, steps.final_delays))
        )
    harm = "The channels are out of step, so jammers cannot be nulled and directions are wrong"
    return Incoherence(harm, str(steps._replace(slips=tuple(slips))), remedy)


def _jumps(jumps: list[Jump], recording: Recording) -> Incoherence:
    first, last = (each.at + recording.first_sample for each in (jumps[0], jumps[-1]))
    more = f", and there are {len(jumps) - 1} more jump(s)" * (len(jumps) > 1)
    return Incoherence(
        "The wanted signal may be nulled in a part of the recording, whatever SINR is estimated",
        f"{jumps[0]._replace(at=round(first, -2))}{more}",
        "A retune, a change of gain or a loose cable does that, and each part then needs its own "
        f"calibration.{_either_side(recording, first - _MARGIN, last + _MARGIN)}",
    )


def _either_side(
    recording: Recording, first: int, last: int, early: str = "", late: str = ""
) -> str:
    """How to use what lies before and after some samples of the files, with further options."""
    start, parts = recording.first_sample, []
    if first > start:
        skip = f"{option('start', f'{start}samples')} " if start else ""
        length = option("duration", f"{first - start}samples")
        parts.append(f"the part before with {skip}{length} {early}")
    if last < start + recording.samples:
        parts.append(f"the part after with {option('start', f'{last}samples')} {late}")
    return f" Use {', or '.join(part.strip() for part in parts)}" if parts else ""


def _beyond_calibration(steps: Steps, calibration: Calibration | None) -> Steps:
    """Without the delays that the array's calibration is about to take out."""
    if calibration is None or len(calibration.delays) != len(steps.delays):
        return steps
    left = np.subtract(steps.delays, calibration.delays)
    left -= left[steps.reference]
    left[np.abs(left) <= (1 if steps.is_exact else _ROUGHLY * np.ptp(calibration.delays))] = 0
    return steps._replace(delays=tuple(left.tolist()))
