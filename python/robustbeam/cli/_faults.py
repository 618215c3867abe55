"""What the commands say of a recording's faults, and which options put them right."""

import argparse
from pathlib import Path

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.arrays import Array
from robustbeam.channels import Steps
from robustbeam.recordings import Recording, level_faults, steps_in

# Comparisons of two channels, of some milliseconds each: before other work, and for `info`.
_QUICK, THOROUGH = 16, 128
_SLIP_MARGIN = 500  # samples
_ROUGHLY = 0.2  # How far off the delays that narrow signals show may be.


def recording_faults(recording: Recording, args: argparse.Namespace | None) -> list[str]:
    """Sentences on clipping, real samples, and channels that are out of step."""
    faults = level_faults(recording)
    steps = steps_in(recording, _QUICK)
    if not steps.slips and _are_seen_to(steps, args):
        return faults
    return [
        *faults,
        f"The channels are out of step, so jammers cannot be nulled and directions are wrong: "
        f"{steps}. {remedy_for(steps, recording)}",
    ]


def remedy_for(steps: Steps, recording: Recording) -> str:
    """The options to paste."""

    def option(delays: tuple[int, ...]) -> str:
        total = np.add(delays, recording.corrections.delays)
        return f"--delays={','.join(map(str, total))}" if np.ptp(total) else ""

    verb = "give" if any(recording.corrections.delays) else "add"
    if not steps.slips:
        return f"To correct that, {verb} {option(steps.delays) or 'no --delays'}"
    first, last = steps.slips[0], steps.slips[-1]
    # A slip's place is known only roughly, and the lost samples lie beside it.
    margin = _SLIP_MARGIN + max(abs(slip.by) for slip in steps.slips)
    start, end = recording.first_sample, recording.first_sample + recording.samples
    parts = []
    if (count := first.after - margin - start) > 0:
        skip = f"--start {start}samples " if start else ""
        parts.append(f"the part before with {skip}--duration {count}samples {option(steps.delays)}")
    if (after := last.before + margin) < end:
        parts.append(f"the part after with --start {after}samples {option(steps.final_delays)}")
    usable = f" Use {', or '.join(part.strip() for part in parts)}" if parts else ""
    return (
        f"Samples were lost while recording; a lower rate or a faster disk prevents that.{usable}"
    )


def _are_seen_to(steps: Steps, args: argparse.Namespace | None) -> bool:
    """Whether the delays are none, are about to be measured, or are in the array's calibration."""
    if not steps or getattr(args, "measures_delays", False):
        return True
    name = getattr(args, "array", None)
    if not name or Path(name).suffix.lower() != ".toml":
        return False
    try:
        calibration = Array.load(name).calibration
    except RobustbeamError:
        return True  # The command is about to end with that error.
    if calibration is None or len(calibration.delays) != len(steps.delays):
        return False
    left = np.ptp(calibration.delays - steps.delays)
    return bool(left <= (1 if steps.is_exact else _ROUGHLY * np.ptp(steps.delays)))
