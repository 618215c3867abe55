"""The beam-pattern display's row of readouts, made from a status message."""

import html
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

GOOD_COLOUR, WARNING_COLOUR, BAD_COLOUR = "#1fa055", "#d97706", "#d8383a"

_MOST_CHANNELS_LISTED = 4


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
    shown = [
        _lock(status),
        Readout("SINR", _decibels(status.get("sinr_db"))),
        Readout("Suppression", _decibels(status.get("suppression_db"))),
        Readout("Mismatch", f"{status['mismatch']:.2f}"),
        _dead_channels(list(status["dead_channels"])),
    ]
    if status["bad_samples"]:
        shown.append(Readout("Bad samples", f"{status['bad_samples']:,}", BAD_COLOUR))
    return shown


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


def _dead_channels(dead: list[int]) -> Readout:
    if not dead:
        return Readout("Dead channels", "none")
    more = "…" if len(dead) > _MOST_CHANNELS_LISTED else ""
    listed = ", ".join(f"{channel:d}" for channel in dead[:_MOST_CHANNELS_LISTED])
    return Readout("Dead channels", listed + more, BAD_COLOUR)


def _decibels(value: float | None) -> str:
    return "–" if value is None else f"{value:.1f} dB"
