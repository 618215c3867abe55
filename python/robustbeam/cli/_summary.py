"""What the commands say of a reading, and of its beamformers, when it has ended."""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from robustbeam.cli._report import describe_length, say
from robustbeam.cli._wanted_options import EVERY_SIGNAL
from robustbeam.receiving import Reception, Retune, Signal, Summary, channel_faults, percent
from robustbeam.tracking import (
    CANCELLING,
    FULL,
    NEAR,
    NOTHING,
    NULLED,
    QUIET,
    RECEIVING,
    SEARCHING,
    TAPS_ADVISED,
    TRIAL_TAPS,
    UNSURE,
)

if TYPE_CHECKING:
    from robustbeam.beamformers import Status
    from robustbeam.cleaning import CleanerStatus

_NOT_RECEIVED = {
    NOTHING: "nothing is there",
    NULLED: "NOT received; a strong source is being nulled",
    UNSURE: "cannot be told from noise or a DC offset",
    SEARCHING: "too little was seen to tell",
}
_CANCELLED = {
    QUIET: "none stands above the noise",
    CANCELLING: "cancelled",
    FULL: "cancelled as far as the antennas allow; none is spare",
}
_RETUNED = {
    Retune.SLIGHT: "too little to need steering anew",
    Retune.STEERED: "and steered anew for each frequency",
    Retune.UNSTEERED: "but not steered anew; that needs --azimuth and a geometry in metres",
    Retune.AFRESH: "and started afresh for each frequency",
}
_BANDS_SHOWN = 6
_WHOLE_RUN = 0.95  # Finding the signal takes the rest.


def describe_input(summary: Summary, channels: int) -> dict[str, str]:
    length = describe_length(summary.samples, summary.sample_rate)
    return {"Input": f"{channels} channels, {length}", **describe_reading(summary)}


def describe_reading(summary: Summary) -> dict[str, str]:
    """Its channel, and what became of its samples."""
    rows = {"Channel": summary.channel} if summary.channel else {}
    if summary.has_been_outside:
        rows["Silent"] = "wherever a retune left the channel outside the band"
    if retunes := [reception.retune for reception in summary.receptions if reception.retune]:
        rows["Retuned"] = _RETUNED[retunes[0]]
    if summary.ended:
        rows["Ended"] = f"early, because {summary.ended}"
    if counts := summary.radio:
        lost = f"{counts.lost_samples:,} samples lost in {counts.gaps} gap(s)"
        losses = [lost] * bool(counts.gaps)
        if counts.unmarked_samples:
            losses.append(f"about {counts.unmarked_samples:,} samples lost at unknown places")
        parts = [f"{counts.frames} frame(s)", *(losses or ["no samples lost"])]
        if counts.dropped_frames:
            remedy = " (raise --adapt-every)" if summary.receptions else ""
            parts.append(f"{counts.dropped_frames} dropped for lack of time{remedy}")
        if counts.clipped_frames:
            parts.append(f"{counts.clipped_frames} clipped (lower --gain)")
        if counts.reconnections:
            parts.append(f"{counts.reconnections} reconnection(s)")
        rows["Radio"] = ", ".join(parts)
    return rows


def describe_receptions(
    summary: Summary, args: argparse.Namespace, signals: Sequence[Signal]
) -> dict[str, str]:
    first = summary.receptions[0]
    if args.clean:
        return _describe_cleaning(first)
    if args.separate is not None:
        return _describe_sources(first, summary.outputs)
    if args.signal == EVERY_SIGNAL:
        parts = zip(signals, summary.outputs, summary.receptions, strict=True)
        return {f"Signal {s.number}": f"{name}: {_briefly(r, args)}" for s, name, r in parts}
    return {
        "Beam": first.method,
        **_describe_status(first.status, first.shares),
        **_describe_following(first, args),
    }


def print_warnings(summary: Summary, args: argparse.Namespace) -> None:
    """What the user should look into."""
    first = summary.receptions[0]
    if args.clean:
        found = [_cleaning_warning(first.status)]
    elif args.separate is not None:
        found = [first.status.advice(first=1)]
    elif args.signal == EVERY_SIGNAL:
        found = []
    else:
        is_stated = args.signal or args.steering_from or args.follow or args.mismatch is not None
        advice = first.status.advice(first.array, first.azimuth, first.elevation)
        found = _warnings(first.status, advice, mismatch_was_found=not is_stated)
    for warning in filter(None, found):
        say(f"Warning: {warning}")


def _describe_cleaning(reception: Reception) -> dict[str, str]:
    status, shares = reception.status, reception.shares
    rows = {"Cleaned for": reception.method}
    share = shares.get(CANCELLING, 0) + shares.get(FULL, 0)
    if status.verdict == SEARCHING:
        rows["Nulled"] = "nothing, as too little was seen to find the floor"
    elif not status.nulled:
        earlier = f"; something was for {percent(share)} of the run" if share else ""
        rows["Nulled"] = f"nothing{' at the end' * bool(share)}{earlier}"
    else:
        bands = sorted(status.nulled, key=lambda band: -band.strength_db)
        lines = [*map(str, bands[:_BANDS_SHOWN])]
        lines += [f"and {len(bands) - _BANDS_SHOWN} weaker"] if bands[_BANDS_SHOWN:] else []
        rows["Nulled"] = "\n".join(lines)
        rows["Floor"] = f"{round(status.fall_db)} dB lower than on antenna {status.reference}"
        rows["Spare"] = f"{status.spare_antennas} antenna(s)" if status.spare_antennas else "none"
        if not status.frozen:
            rows["Note"] = (
                "A wide, steady signal such as DAB or TV is nulled as noise. To keep one,\n"
                "give its width with --signal-width, or the noise alone with --noise-from."
            )
            if status.longest is not None:
                rows["Note"] += (
                    f"\nSo is whatever stays on for over {status.longest:g} s, unless you give "
                    "--longest none."
                )
    return rows | {"Faults": ", ".join(_faults(status)) or "none"}


def _cleaning_warning(status: CleanerStatus) -> str:
    if status.is_stale:
        return "The recorded noise no longer fits what is on the air. Record it again."
    if status.verdict == SEARCHING:
        return "The input was too short to be cleaned."
    return ""


def _describe_sources(reception: Reception, names: Sequence[str]) -> dict[str, str]:
    status, array, rows = reception.status, reception.array, {}
    azimuths = status.bearings(array, reception.elevation) if array else [None] * len(names)
    for k, (name, now, azimuth) in enumerate(zip(names, status.outputs, azimuths, strict=True)):
        shares = [
            f"{state} {percent(share)}"
            for state in (RECEIVING, "mixed")
            if (share := reception.shares.get((k, state)))
        ]
        parts = [f"{' and '.join(shares)} of the run" if shares else "no source was found for it"]
        parts += [f"SINR about {now.sinr_db:.0f} dB"] if now.sinr_db is not None else []
        parts += [f"azimuth {azimuth:.0f}°"] if azimuth is not None else []
        rows[f"Source {k + 1}"] = f"{name}: {', '.join(parts)}"
    return rows | {"Faults": ", ".join(_faults(status)) or "none"}


def _describe_status(status: Status, shares: Mapping[str, float]) -> dict[str, str]:
    """The status at the end, without what it cannot know.

    `shares` has the share of the run for each verdict, for "locked" and for "taps".
    """
    if status.verdict in _CANCELLED:
        rows = {"Jammers": _CANCELLED[status.verdict]}
        if status.suppression_db is not None:
            rows["Suppression"] = f"{status.suppression_db:.1f} dB against one antenna"
        return (
            rows | _describe_taps(status, shares) | {"Faults": ", ".join(_faults(status)) or "none"}
        )
    rows = {"Signal": _describe_verdict(status.verdict, shares.get(RECEIVING, 0))}
    if shares.get("locked"):
        now = "yes" if status.locked else "not at the end"
        rows["Locked"] = (
            f"{now}; on a constant-modulus signal for about {shares['locked']:.0%} of the run"
        )
    else:
        rows["Locked"] = "no; steering by minimum variance"
    if status.sinr_db is not None:
        rows["SINR"] = f"{status.sinr_db:.1f} dB, estimated"
    # While the signal itself may be what is suppressed, a large figure would mislead.
    if status.suppression_db is not None and status.verdict not in (NULLED, UNSURE):
        rows["Suppression"] = f"{status.suppression_db:.1f} dB against the fixed beam"
    rows |= _describe_taps(status, shares)
    rows["Mismatch"] = f"{status.mismatch:.2f}"
    rows["Faults"] = ", ".join(_faults(status)) or "none"
    return rows


def _describe_taps(status: Status, shares: Mapping[str, float]) -> dict[str, str]:
    share, gain_db = shares.get("taps", 0), status.taps_gain_db or 0
    if status.taps_in_use > 1:
        text = f"{status.taps_in_use} on each antenna, which gain about {gain_db:.0f} dB over one"
        return {"Taps": text}
    if gain_db >= TAPS_ADVISED:
        return {"Taps": f"1; more would gain about {gain_db:.0f} dB, so try --taps {TRIAL_TAPS}"}
    return {"Taps": f"1 at the end, and more for about {share:.0%} of the run"} if share else {}


def _briefly(reception: Reception, args: argparse.Namespace) -> str:
    """The verdict, the SINR and any faults, on one line."""
    status = reception.status
    parts = [_describe_verdict(status.verdict, reception.shares.get(RECEIVING, 0))]
    if status.sinr_db is not None:
        parts.append(f"SINR about {status.sinr_db:.0f} dB")
    following = _describe_following(reception, args).get("Followed")
    return ", ".join(parts + _faults(status)) + (f"; followed {following}" if following else "")


def _describe_following(reception: Reception, args: argparse.Namespace) -> dict[str, str]:
    """Where the source that was followed went, and where the jammers were at the end."""
    status, array = reception.status, reception.array
    if not args.follow:
        return {}
    if status.followed_steering is None:
        return {"Followed": "nothing, as no source was received"}
    if array is None:
        return {"Followed": "the source, with no geometry to give its direction"}
    look = array, reception.azimuth or 0.0, reception.elevation
    first, last = (reception.first_followed or status).bearings(*look), status.bearings(*look)
    jammers = ", ".join(f"{jammer:.0f}°" for jammer in last.jammers)
    return {
        "Followed": f"from azimuth {first.source:.0f}° to {last.source:.0f}°",
        "Jammers": f"at {jammers} in the end" if jammers else "none in the end",
    }


def _warnings(status: Status, advice: str, mismatch_was_found: bool) -> list[str]:
    found = [advice] if status.verdict in (NULLED, UNSURE) else []
    if status.verdict == RECEIVING and mismatch_was_found and status.mismatch > NEAR:
        found.append(
            f"The source that is received is far from the look (a mismatch of "
            f"{status.mismatch:.2f}). Check that it is the one meant, then aim again or calibrate."
        )
    if status.late_channels:
        found.append(
            "Channels that are late or early are left out. --delays aligns a recording's, and "
            "'robustbeam calibrate' any."
        )
    return found


def _describe_verdict(verdict: str, share: float) -> str:
    if verdict == RECEIVING:
        return "received" if share > _WHOLE_RUN else f"received for about {share:.0%} of the run"
    if not share:
        return _NOT_RECEIVED[verdict]
    return f"received for about {share:.0%} of the run; at the end, {_NOT_RECEIVED[verdict]}"


def _faults(status: Status) -> list[str]:
    faults = channel_faults(status)
    if status.bad_samples:
        faults.append(f"{status.bad_samples:,} bad sample(s)")
    if getattr(status, "verdict", None) == NULLED:
        faults.append("the wanted signal may be cancelled")
    return faults
