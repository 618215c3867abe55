"""The beam-pattern display's row of readouts, made from a status message."""

import html
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from robustbeam.beamformers import POWER_INVERSION
from robustbeam.tracking import CANCELLING, FULL, NULLED, RECEIVING, TAPS_ADVISED, UNSURE

GOOD_COLOUR, WARNING_COLOUR, BAD_COLOUR = "#1fa055", "#d97706", "#d8383a"

_MOST_CHANNELS_LISTED, _MOST_OUTPUTS_SHOWN = 4, 6


class Readout(NamedTuple):
    caption: str
    text: str
    colour: str | None = None


def readouts(status: Mapping[str, Any]) -> list[Readout]:
    """What a beamformer's or an `apply_weights` block's status says, in words."""
    if "stale" in status:
        return [
            _freshness(status),
            Readout("Received", f"{status['received']:,}"),
            Readout("Dropped", f"{status['dropped']:,}", BAD_COLOUR if status["dropped"] else None),
        ]
    if "states" in status:
        return _outputs(status)
    # Power inversion has no signal of its own, so neither an SINR nor a mismatch.
    is_aimed = status["algorithm"] != POWER_INVERSION
    caption = "Signal" if is_aimed else "Jammers"
    # While the signal itself may be what is suppressed, a large figure would mislead.
    suppression_db = None if warning(status) else status.get("suppression_db")
    shown = [
        *([_verdict(caption, status["verdict"])] if "verdict" in status else []),
        _lock(status),
        *([Readout("SINR", _decibels(status.get("sinr_db")))] if is_aimed else []),
        Readout("Suppression", _decibels(suppression_db)),
        *([_aim(status)] if is_aimed else []),
        _channels("Dead channels", list(status["dead_channels"])),
        *_taps(status),
    ]
    if late := list(status.get("late_channels", ())):
        shown.append(_channels("Late channels", late))
    if status["bad_samples"]:
        shown.append(Readout("Bad samples", f"{status['bad_samples']:,}", BAD_COLOUR))
    return shown


def warning(status: Mapping[str, Any]) -> str:
    """The advice, where the wanted signal may be the one that is nulled, or sources are mixed."""
    is_due = status.get("verdict") in (NULLED, UNSURE) or "mixed" in status.get("states", "")
    return f"{status.get('advice', ''):.600}" if is_due else ""


def as_table(shown: Iterable[Readout]) -> str:
    """Qt rich text. A message's own words stay plain text in it."""
    shown = list(shown)
    cells = [
        f'<td align="center" width="{100 // len(shown)}%">'
        f'<nobr><small style="color: gray">{html.escape(caption)}</small></nobr><br>'
        f'<nobr><big><b style="{f"color: {colour}" if colour else ""}">{html.escape(text)}</b>'
        "</big></nobr></td>"
        for caption, text, colour in shown
    ]
    return f'<table width="100%"><tr>{"".join(cells)}</tr></table>'


def output_marks(status: Mapping[str, Any]) -> dict[str, float]:
    """Where the sources of a separator's outputs are, while they are on the air."""
    pairs = zip(status.get("states", "").split(","), status.get("azimuths", ()), strict=False)
    return {f"Output {k}": float(at) for k, (state, at) in enumerate(pairs) if state == RECEIVING}


def _outputs(status: Mapping[str, Any]) -> list[Readout]:
    """A separator's first few."""
    shown = []
    for k, state in enumerate(status["states"].split(",")[:_MOST_OUTPUTS_SHOWN]):
        sinr_db, colours = status["sinrs_db"][k], {RECEIVING: GOOD_COLOUR, "mixed": BAD_COLOUR}
        text = (
            _decibels(sinr_db) if state == RECEIVING and math.isfinite(sinr_db) else f"{state:.20}"
        )
        shown.append(Readout(f"Output {k}", text, colours.get(state)))
    return [*shown, _channels("Dead channels", list(status["dead_channels"]))]


def _verdict(caption: str, word: str) -> Readout:
    colours = {RECEIVING: GOOD_COLOUR, NULLED: BAD_COLOUR, UNSURE: WARNING_COLOUR}
    colours |= {CANCELLING: GOOD_COLOUR, FULL: WARNING_COLOUR}
    return Readout(caption, f"{word:.20}", colours.get(word))


def _taps(status: Mapping[str, Any]) -> list[Readout]:
    used, gain_db = status.get("taps_in_use", 1), status.get("taps_gain_db", 0)
    if used > 1:
        return [Readout(f"{used:d} taps gain", f"{gain_db:.0f} dB")]
    is_advised = gain_db >= TAPS_ADVISED
    return [Readout("Taps would gain", f"{gain_db:.0f} dB", WARNING_COLOUR)] * is_advised


def _aim(status: Mapping[str, Any]) -> Readout:
    """A look that follows its source has no mismatch to speak of."""
    if "followed_azimuth" in status:
        return Readout("Following", f"{status['followed_azimuth']:.0f}°")
    return Readout("Mismatch", f"{status['mismatch']:.2f}")


def _lock(status: Mapping[str, Any]) -> Readout:
    algorithm = f"{status['algorithm']:.20}".upper()
    if status.get("frozen"):
        return Readout(algorithm, "frozen", WARNING_COLOUR)
    if status["locked"]:
        return Readout(algorithm, "locked", GOOD_COLOUR)
    # Only the constant-modulus algorithms have anything to lock on.
    return Readout(algorithm, "no lock" if "CCM" in algorithm else "adapting")


def _freshness(status: Mapping[str, Any]) -> Readout:
    if "age" not in status:
        return Readout("Weights", "none yet", WARNING_COLOUR)
    if status["stale"]:
        return Readout("Weights", f"stale, {status['age']:.0f} s", BAD_COLOUR)
    return Readout("Weights", "fresh", GOOD_COLOUR)


def _channels(caption: str, channels: list[int]) -> Readout:
    if not channels:
        return Readout(caption, "none")
    more = "…" if len(channels) > _MOST_CHANNELS_LISTED else ""
    listed = ", ".join(f"{channel:d}" for channel in channels[:_MOST_CHANNELS_LISTED])
    return Readout(caption, listed + more, BAD_COLOUR)


def _decibels(value: float | None) -> str:
    return "–" if value is None else f"{value:.1f} dB"
