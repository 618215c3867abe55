"""What a beamformer says of itself."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from robustbeam.arrays import Array
from robustbeam.beamformers._advice import Bearing, advise, advise_taps, find_bearing
from robustbeam.tracking import Nulled, Verdict, Whereabouts, WideSupervisor


class Bearings(NamedTuple):
    """Azimuths in degrees."""

    source: float | None  # of the source that is followed, where it was last heard
    jammers: tuple[float, ...]  # strongest first


@dataclass(frozen=True)
class Status:
    """What a beamformer is doing.

    Attributes
    ----------
    snapshots
        Snapshots processed.
    locked
        Whether it follows a constant-modulus signal; otherwise it minimises variance.
    sinr_db
        The output's SINR, or None where that cannot be told from the output.
    suppression_db
        How much less interference and noise it passes than the fixed beam. Without `sinr_db`
        this is the ratio of total output powers. None before the first snapshots.
    mismatch
        The mismatch in use: the stated one, or the one found.
    dead_channels
        Channels left out because they are silent, carry only noise, or copy another.
    bad_samples
        Snapshots that were not finite, or were impulses and so not learnt from.
    verdict
        "receiving"; "nothing" if no signal is there; "nulled" if a strong source is being nulled
        and nothing passes; "unsure" if what passes may be only noise or a DC offset; or
        "searching" while too little has been seen. `advice` puts it in words. Power inversion says
        "cancelling"; "quiet" if there is nothing to cancel; or "full" if no antenna is spare.
    nulled_snr_db, nulled_mismatch, nulled_steering
        With "nulled" or "unsure", the nulled source that is nearest to the look direction: its SNR
        at one antenna, the mismatch that would reach it, and its measured steering vector.
    late_channels
        (channel, samples) for each that is left out because it lags the others. Negative is early.
    taps_in_use
        How many of the taps on each antenna are not zero. It is 1 while more would gain nothing.
    taps_gain_db
        How much better the SINR is with taps than with one, or would be; None if not known.
    followed_steering, jammer_steerings
        With `follow`, the measured steering vectors of the source, where it was last heard, and of
        the jammers, strongest first. `bearings` turns them into azimuths.
    """

    snapshots: int
    locked: bool
    sinr_db: float | None
    suppression_db: float | None
    mismatch: float
    dead_channels: tuple[int, ...]
    bad_samples: int
    verdict: str = "searching"
    nulled_snr_db: float | None = None
    nulled_mismatch: float | None = None
    nulled_steering: tuple[complex, ...] | None = None
    late_channels: tuple[tuple[int, int], ...] = ()
    taps_in_use: int = 1
    taps_gain_db: float | None = None
    followed_steering: tuple[complex, ...] | None = None
    jammer_steerings: tuple[tuple[complex, ...], ...] = ()

    def bearings(self, array: Array, azimuth: float = 0.0, elevation: float = 0.0) -> Bearings:
        """With `follow`, the azimuths of the source and of the jammers.

        Of directions that the `array` cannot tell apart, the nearest to `azimuth` is given.
        """
        jammers = self.jammer_steerings
        source = self.followed_steering and find_bearing(
            self.followed_steering, array, azimuth, elevation, jammers
        )
        others = (find_bearing(jammer, array, azimuth, elevation) for jammer in jammers)
        return Bearings(source.azimuth if source else None, tuple(b.azimuth for b in others))

    def advice(
        self, array: Array | None = None, azimuth: float | None = None, elevation: float = 0.0
    ) -> str:
        """What is wrong and the likely remedy, in sentences; or "" if nothing is.

        Given the `array` and the look direction, it also says where a nulled source seems to be.
        """
        nulled = None
        if self.nulled_snr_db is not None and self.nulled_mismatch is not None:
            nulled = Nulled(
                np.array(self.nulled_steering), self.nulled_snr_db, self.nulled_mismatch
            )
        bearing = nulled_bearing(self, array, azimuth, elevation)
        advice = advise(self.verdict, nulled, self.mismatch, bearing, azimuth or 0.0)
        return f"{advise_taps(self.taps_in_use, self.taps_gain_db)} {advice}".strip()


def nulled_bearing(
    status: Status, array: Array | None, azimuth: float | None, elevation: float
) -> Bearing | None:
    """Where the nulled source seems to be, if there is one and the geometry is known."""
    if status.nulled_steering is None or array is None or azimuth is None:
        return None
    return find_bearing(status.nulled_steering, array, azimuth, elevation)


def with_whereabouts(status: Status, whereabouts: Whereabouts | None) -> Status:
    """`status` with what a follower knows filled in."""
    if whereabouts is None:
        return status
    source, jammers = whereabouts
    jammers = jammers * (np.sqrt(len(jammers)) / np.linalg.norm(jammers, axis=0))
    return replace(
        status,
        followed_steering=None if source is None else tuple(source.tolist()),
        jammer_steerings=tuple(map(tuple, jammers.T.tolist())),
    )


def with_taps(status: Status, wide: WideSupervisor, stated_mismatch: float | None) -> Status:
    """The one-tap beam's `status`, with what the taps know in its place while they are heard."""
    found, verdict = wide.heard, wide.verdict
    if found is None and verdict.word == status.verdict:
        return status
    status = replace(status, nulled_snr_db=None, nulled_mismatch=None, nulled_steering=None)
    if found is None:
        return replace(status, verdict=verdict.word)
    late = tuple(lag for lag in status.late_channels if not found.live[lag[0]])
    status = replace(
        status,
        locked=found.locked,
        sinr_db=found.sinr_db,
        suppression_db=found.suppression_db,
        mismatch=found.mismatch if stated_mismatch is None else stated_mismatch,
        dead_channels=tuple(k for k in np.flatnonzero(~found.live).tolist() if k not in dict(late)),
        late_channels=late,
        taps_in_use=int(found.weights.any(axis=0).sum()),
        taps_gain_db=found.gain_db,
    )
    return with_verdict(status, verdict)


def with_verdict(status: Status, verdict: Verdict) -> Status:
    """`status` with a verdict filled in."""
    if verdict.nulled is None:
        return replace(status, verdict=verdict.word)
    return replace(
        status,
        verdict=verdict.word,
        nulled_snr_db=verdict.nulled.snr_db,
        nulled_mismatch=verdict.nulled.distance,
        nulled_steering=tuple(verdict.nulled.signature.tolist()),
    )
