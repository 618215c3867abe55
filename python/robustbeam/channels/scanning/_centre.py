"""The constant on every channel: the receiver's DC offsets, or a carrier on its centre."""

import numpy as np

from robustbeam.channels.scanning._pieces import Piece
from robustbeam.channels.scanning._sources import Source, mismatch
from robustbeam.channels.scanning._survey import Survey
from robustbeam.channels.scanning._unmixing import unit
from robustbeam.estimation import MAIN_LOBE_BINS, Constant, Eigen, frame_window, judge_constant

_BEYOND_CHANCE = 10.0  # times the power that the mean has by chance
_DRIFT = 1e-3  # of the offsets' power: a line that much fainter is their drift, not a carrier
_SAME_SIGNATURE = 0.1  # squared sine
_OFF_CENTRE = 0.15  # of a signal's width: how far its carrier may be from its middle

_MAY_BE_EITHER = "may be the receiver's DC offsets or a bare carrier"
_HOW_TO_TELL = "To tell, retune a little: offsets stay on the centre."


def settle_centre(
    sources: list[Source],
    survey: Survey,
    noise: np.ndarray,
    steering: np.ndarray | None,
    centred: bool,
) -> tuple[list[Source], list[str]]:
    """The sources with the constant, if it is a carrier, and what to note about it.

    `noise` is (M,), in the centre's bin. Unless the band is `centred` as the receiver is, it has
    no offsets.
    """
    # Any signal on the centre has a small mean by chance.
    whitened = Eigen.of(survey.covariances[len(survey.covariances) // 2]).whitener @ survey.constant
    if np.mean(np.abs(whitened) ** 2) * survey.snapshots < _BEYOND_CHANCE:
        return sources, []
    constant = _as_piece(survey, noise)
    centre, kept, adopted = len(survey.covariances) // 2 + 0.5, [], False
    for source in sources:
        width, off_centre = source.high - source.low, abs((source.low + source.high) / 2 - centre)
        is_line = off_centre < 1 and width < 2 * MAIN_LOBE_BINS < len(survey.covariances)
        if is_line and source.total < _DRIFT * constant.power.sum():
            continue
        # A carrier has sidebands with its own signature, or turns slowly.
        if (
            not adopted
            and off_centre < 1 + _OFF_CENTRE * width
            and mismatch(constant, source.nearest(centre), _SAME_SIGNATURE) < _SAME_SIGNATURE
        ):
            adopted, source = True, Source(source.pieces, constant)
        kept.append(source)
    if adopted:
        return kept, []
    if not centred:
        return [*kept, Source([constant], constant)], []
    recorded = survey.constant * survey.gains
    waves = None if steering is None else unit(steering * survey.gains[:, None])
    verdict = judge_constant(recorded, noise * survey.gains**2, waves)
    level = f"{10 * np.log10(np.mean(np.abs(recorded) ** 2)):.0f} dBFS"
    if verdict.is_offset:
        return kept, [f"The receiver's DC offsets ({level}) are left out."]
    if verdict is Constant.EITHER:
        return kept, [
            f"A constant on the centre frequency ({level}) is left out. It {_MAY_BE_EITHER}. "
            + _HOW_TO_TELL
        ]
    return [*kept, Source([constant], constant)], [
        f"The signal on the centre frequency is exactly constant, so it {_MAY_BE_EITHER}. It is "
        f"listed because it reaches the antennas as a carrier would. {_HOW_TO_TELL}"
    ]


def _as_piece(survey: Survey, noise: np.ndarray) -> Piece:
    bins, size = len(survey.covariances), np.linalg.norm(survey.constant)
    shape = np.abs(np.fft.fftshift(np.fft.fft(frame_window(bins)))) ** 2
    start = max(0, bins // 2 + 1 - MAIN_LOBE_BINS)
    power = size**2 * shape[start : bins // 2 + MAIN_LOBE_BINS]
    unit, snr = survey.constant / size, float(power.max() / noise.mean())
    doubt = np.zeros((len(unit), len(unit)))
    return Piece(start, power, unit, unit, doubt, len(unit) / (snr * survey.snapshots), snr, 1)
