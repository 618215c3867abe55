"""What a cleaner says of itself."""

from dataclasses import dataclass

import numpy as np

from robustbeam import kernels
from robustbeam._quantities import format_frequency
from robustbeam.tracking import CANCELLING, FULL, QUIET, SEARCHING

_PRESENT = 2.0  # A source is in a group if it doubles the power there. Nulls reach a little beyond.
_MOST_NAMED = 4  # bands in the advice
# Signals hide how far the floor falls, so held nulls are judged by the best tenth of their band.
_EMPTY_QUANTILE = 0.9
_STALE_DB = 6.0  # Held nulls that do this much less than when they were learnt no longer fit.
_TINY = 1e-300


@dataclass(frozen=True)
class NulledBand:
    """A stretch of the band in which something is nulled.

    Attributes
    ----------
    low_hz, high_hz
        Its edges, as offsets from the centre.
    sources
        How many nulls most of its interference takes. A source with strong echoes takes several.
    strength_db
        Their power over the noise, on the mean antenna, between those edges.
    fall_db
        How much lower the output's floor is there than the reference antenna's.
    """

    low_hz: float
    high_hz: float
    sources: int
    strength_db: float
    fall_db: float

    def __str__(self) -> str:
        low, high = (_offset(hertz) for hertz in (self.low_hz, self.high_hz))
        what = "1 source" if self.sources == 1 else f"{self.sources} sources"
        return (
            f"{what} from {low} to {high}, {self.strength_db:.0f} dB above the noise, "
            f"where the floor fell by {round(self.fall_db)} dB"
        )


@dataclass(frozen=True)
class CleanerStatus:
    """What a `Cleaner` is doing.

    Attributes
    ----------
    snapshots, bad_samples
        Snapshots processed, and those of them that were not finite.
    dead_channels
        Channels left out because they are silent, constant, or a copy of an earlier one.
    verdict
        "searching" until it has a floor; "quiet" if nothing is nulled; "cancelling"; or "full" if
        somewhere in the band no antenna is spare.
    nulled
        A `NulledBand` for each stretch, from the lowest frequency up.
    spare_antennas
        How many more sources could be nulled where the most are.
    fall_db
        How much less power the output's floor has than the reference antenna's, in the whole band.
    reference
        The antenna whose level and phase the output has.
    frozen, longest
        The settings.
    is_stale
        Whether the nulls are held and no longer fit what is on the air.
    """

    snapshots: int
    bad_samples: int
    dead_channels: tuple[int, ...]
    verdict: str
    nulled: tuple[NulledBand, ...]
    spare_antennas: int
    fall_db: float
    reference: int
    frozen: bool
    longest: float | None
    is_stale: bool = False

    @property
    def sources(self) -> int:
        """How many are nulled, in all stretches together."""
        return sum(band.sources for band in self.nulled)

    def advice(self) -> str:
        """What is being nulled, and what to do if that is wanted, in sentences."""
        if self.verdict == SEARCHING:
            if self.frozen:
                return "It is frozen with no floor, so one antenna passes as it is. Unfreeze it."
            return "Too little has been heard to find the floor."
        if not self.nulled:
            return "Nothing is being nulled. The antennas are combined for each signal."
        strongest = sorted(self.nulled, key=lambda band: -band.strength_db)
        named = "; ".join(map(str, strongest[:_MOST_NAMED]))
        others = len(strongest[_MOST_NAMED:])
        said = [f"Nulling {named}{f'; and {others} weaker' if others else ''}."]
        if self.verdict == FULL:
            said.append("No antenna is spare, so there may be more sources than can be nulled.")
        if self.is_stale:
            said.append("The held nulls no longer fit: record the noise again, or unfreeze them.")
        if not self.frozen:
            if self.longest is not None:
                said.append(
                    f"Whatever stays on for over {self.longest:g} s is nulled; to keep it, raise "
                    "longest or leave it out."
                )
            said.append(
                "A wide, steady signal such as DAB or TV is nulled as noise. To keep one, set the "
                "signal width to its width, or give a recording of the noise alone."
            )
        return " ".join(said)


def verdict_of(nulls: np.ndarray | None, live: np.ndarray) -> str:
    """From each group's count of nulls, and the mask of channels in use."""
    if nulls is None:
        return SEARCHING
    return QUIET if nulls.max() < 1 else CANCELLING if _spare(nulls, live) else FULL


def describe(
    floor: kernels.Floor | None,
    live: np.ndarray,
    snapshots: int,
    bad_samples: int,
    frozen: bool,
    sample_rate: float,
    longest: float | None,
) -> CleanerStatus:
    counts = snapshots, bad_samples, tuple(np.flatnonzero(~live).tolist())
    if floor is None:
        spare = _spare(np.zeros(1), live)
        return CleanerStatus(*counts, SEARCHING, (), spare, 0.0, 0, frozen, longest)
    before, after = _powers(floor.covariances, floor)
    edges = np.flatnonzero(np.diff(floor.nulls > 0, prepend=False, append=False))
    bands, is_stale = [], False
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        groups = _occupied(floor, np.arange(start, stop))
        fall = _decibels(before[groups].sum() / after[groups].sum())
        if floor.latest is not None:
            falls = np.divide(*_powers(floor.latest, floor))[groups]
            lacking = max(fall - _decibels(np.quantile(falls, _EMPTY_QUANTILE)), 0)
            before[groups] *= 10 ** (-lacking / 10)
            fall, is_stale = fall - lacking, is_stale or lacking > _STALE_DB
        bands.append(_band(floor, groups, fall, sample_rate))
    summary = verdict_of(floor.nulls, live), tuple(bands), _spare(floor.nulls, live)
    fall = _decibels(before.sum() / after.sum())
    return CleanerStatus(*counts, *summary, fall, floor.reference, frozen, longest, is_stale)


def _spare(nulls: np.ndarray, live: np.ndarray) -> int:
    return max(int(live.sum()) - 1 - int(nulls.max()), 0)


def _powers(covariances: np.ndarray, floor: kernels.Floor) -> tuple[np.ndarray, np.ndarray]:
    """In each group: on the reference antenna, and in the output."""
    after = np.einsum("gi,gij,gj->g", floor.weights.conj(), covariances, floor.weights).real
    before = covariances[:, floor.reference, floor.reference].real
    return np.maximum(before, _TINY), np.maximum(after, _TINY)


def _occupied(floor: kernels.Floor, groups: np.ndarray) -> np.ndarray:
    """`groups` without those at its ends that hold no source."""
    present = np.flatnonzero(floor.excess[groups] > _PRESENT)
    return groups[present[0] : present[-1] + 1] if len(present) else groups


def _band(floor: kernels.Floor, groups: np.ndarray, fall: float, sample_rate: float) -> NulledBand:
    # The first bin is centred on the band's edge, so a group starts half a bin early.
    places = (groups[[0, -1]] + np.array([0, 1]) - 0.5 / kernels.GROUP) / len(floor.nulls) - 0.5
    low, high = (sample_rate * np.maximum(places, -0.5)).tolist()
    excess = floor.excess[groups]
    sources = max(round(np.average(floor.nulls[groups], weights=excess)), 1)
    return NulledBand(low, high, sources, _decibels(max(excess.mean() - 1, 0.1)), fall)


def _decibels(ratio: float) -> float:
    return float(10 * np.log10(ratio))


def _offset(hertz: float) -> str:
    return ("+" if hertz > 0 else "") + format_frequency(float(f"{hertz:.3g}"))
