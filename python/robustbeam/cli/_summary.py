"""What `robustbeam run` says of its beamformer when it has finished."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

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
    from robustbeam.cli._feed import Feed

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
_WHOLE_RUN = 0.95  # Finding the signal takes the rest.


def describe_status(status: Status, shares: Mapping[str, float]) -> dict[str, str]:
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


def describe_briefly(status: Status, shares: Mapping[str, float]) -> str:
    """The verdict, the SINR and any faults, on one line."""
    parts = [_describe_verdict(status.verdict, shares.get(RECEIVING, 0))]
    if status.sinr_db is not None:
        parts.append(f"SINR about {status.sinr_db:.0f} dB")
    return ", ".join(parts + _faults(status))


def describe_following(feed: Feed, elevation: float) -> dict[str, str]:
    """Where the source that was followed went, and where the jammers were at the end."""
    if not feed.beamformer.follow:
        return {}
    status, array, azimuth = feed.status, feed.array, feed.aim.azimuth or 0.0
    if status.followed_steering is None:
        return {"Followed": "nothing, as no source was received"}
    if array is None:
        return {"Followed": "the source, with no geometry to give its direction"}
    first = (feed.first_followed or status).bearings(array, azimuth, elevation)
    last = status.bearings(array, azimuth, elevation)
    jammers = ", ".join(f"{jammer:.0f}°" for jammer in last.jammers)
    return {
        "Followed": f"from azimuth {first.source:.0f}° to {last.source:.0f}°",
        "Jammers": f"at {jammers} in the end" if jammers else "none in the end",
    }


def warnings(status: Status, advice: str, mismatch_was_found: bool) -> list[str]:
    """What the user should look into, given the status's `advice`."""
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
    faults = [f"channel {channel} is dead" for channel in status.dead_channels]
    faults += [
        f"channel {channel} is {abs(lag):,} samples {'late' if lag > 0 else 'early'}"
        for channel, lag in status.late_channels
    ]
    if status.bad_samples:
        faults.append(f"{status.bad_samples:,} bad sample(s)")
    if status.verdict == NULLED:
        faults.append("the wanted signal may be cancelled")
    return faults
