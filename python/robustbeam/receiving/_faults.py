"""What is said of a recording's faults, and which options put them right."""

import numpy as np

from robustbeam.arrays import Calibration
from robustbeam.channels import Steps
from robustbeam.recordings import Recording, level_faults, steps_in

# Comparisons of two channels, of some milliseconds each: before other work, and for `info`.
_QUICK, THOROUGH = 16, 128
_SLIP_MARGIN = 500  # samples
_ROUGHLY = 0.2  # How far off the delays that narrow signals show may be.


def recording_faults(
    recording: Recording, calibration: Calibration | None, measures_delays: bool = False
) -> list[str]:
    """Sentences on clipping, real samples, and channels that are out of step."""
    faults = level_faults(recording)
    steps = steps_in(recording, _QUICK)
    if measures_delays:
        steps = steps._replace(delays=(0,) * len(steps.delays))
    elif any(steps.delays):
        steps = _beyond_calibration(steps, calibration)
    if not steps:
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


def _beyond_calibration(steps: Steps, calibration: Calibration | None) -> Steps:
    """Without the delays that the array's calibration is about to take out."""
    if calibration is None or len(calibration.delays) != len(steps.delays):
        return steps
    left = np.subtract(steps.delays, calibration.delays)
    left -= left[steps.reference]
    left[np.abs(left) <= (1 if steps.is_exact else _ROUGHLY * np.ptp(calibration.delays))] = 0
    return steps._replace(delays=tuple(left.tolist()))
