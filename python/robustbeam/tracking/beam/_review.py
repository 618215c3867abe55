"""A review: from a window of recent snapshots, decide what the kernel should keep."""

import enum
from dataclasses import dataclass

import numpy as np

from robustbeam import kernels
from robustbeam.estimation import Eigen
from robustbeam.tracking.beam import _beam
from robustbeam.tracking.beam import _thresholds as limits
from robustbeam.tracking.beam._association import Look, bare_carrier, choose
from robustbeam.tracking.beam._beam import Beam
from robustbeam.tracking.beam._judging import judge
from robustbeam.tracking.beam._measuring import measure
from robustbeam.tracking.beam._settings import Design, Settings
from robustbeam.tracking.beam._sources import Sources
from robustbeam.tracking.beam._track import Track
from robustbeam.tracking.common import _thresholds as common
from robustbeam.tracking.common._carriers import shared_channel
from robustbeam.tracking.common._verdict import RECEIVING, UNSURE, Verdict, cancelling


class State(enum.IntEnum):
    """In the order of how much is known."""

    SEARCHING = enum.auto()  # No source has been received. The look direction is protected.
    COASTING = enum.auto()  # The tracked source is away. Its signature is protected.
    TRACKING = enum.auto()  # It is received with the least variance.
    LOCKED = enum.auto()  # It is received by its constant modulus,
    CLEAN = enum.auto()  # and so well that a short window is as good as a long one.


@dataclass(frozen=True)
class Findings:
    """What a window showed. Vectors cover the live channels only."""

    state: State
    track: Track | None  # the signal that is received, or was last
    verdict: Verdict
    beam: Beam
    offset: np.ndarray  # the receiver's DC offsets
    eigen: Eigen  # of the snapshots less those
    look: Look
    jammers: np.ndarray  # (M, J) the signatures of the other strong sources, strongest first

    @property
    def sources(self) -> Sources:
        return self.look.sources

    @property
    def received(self) -> Track | None:
        return self.track if self.state >= State.TRACKING else None

    def __str__(self) -> str:
        ratios = self.sources.eigen.values / self.sources.noise_power
        levels = [round(10 * np.log10(ratio)) for ratio in ratios]
        seen = (
            f"eigenvalues {levels} dB, least gain {self.look.gains.min():.2f}, "
            f"sources at {np.round(self.look.distances.likely, 2).tolist()} from the look; "
            f"{self.state.name.lower()}, {self.verdict.word}"
        )
        if not (track := self.received):
            return seen
        return (
            f"{seen} at {track.distance:.2f}, tracked for {track.snapshots}, "
            f"power {track.power:.3g}, kurtosis {track.kurtosis:.2f}, "
            f"still for {track.coherence_time:.0f}"
        )


def review(x: np.ndarray, mean: np.ndarray, settings: Settings, track: Track | None) -> Findings:
    """`x` is (M, N) snapshots less their `mean`; this leaves them less the DC offsets instead."""
    shared = None if track and track.is_steady else shared_channel(x, mean)
    seen, seen_mean = (shared[0], 0 * mean) if shared else (x, mean)
    look = Look.at(sources := Sources.of(seen, track), settings)
    choice = choose(look, track)
    wanted = measure(seen, seen_mean, look, choice, track) if choice else None
    is_heard, bare = wanted is not None and wanted.is_heard, None
    if not is_heard:
        track = track if track and track.is_established else None
        wanted = None if track else wanted  # Noise must not draw the beam away in a pause.
        # In the first windows a bare carrier is not yet known for a constant, and looks like any.
        has_carrier = track and abs(track.carrier) ** 2 > common.GAP_SHARE * track.power
        if not track or has_carrier or not track.is_convincing:
            bare = bare_carrier(seen_mean, look)

    carrier, eigen = 0 * mean, sources.eigen
    if shared or bare is not None:
        carrier = shared[1] if shared else mean
    elif wanted:
        carrier = wanted.carrier * wanted.signature.vector
    if shared or carrier.any():
        x += carrier[:, None]
        eigen = Eigen.of(kernels.covariance(x))
    # On a shared channel the recursion must not move, or it cancels one carrier with the other.
    loading = limits.HOLDING_LOADING * (eigen.values[0] if shared else sources.noise_power)
    # What to keep: a bare carrier, the source that was chosen, or else where the signal should be.
    if told := _beam.as_told(eigen, sources.noise_power, settings):
        beam = told
    elif bare is not None:
        beam = _beam.holding(eigen, loading, sources.eigen.solve(mean), bare)
    elif wanted:
        beam = _beam.tracking(eigen, loading, wanted)
    else:
        beam = _beam.waiting(eigen, look, track.signature.vector if track else settings.steering)

    verdict = (
        judge(look, choice, is_heard, beam.weights, track) if bare is None else Verdict(UNSURE)
    )
    if settings.design is Design.INVERSION:
        is_strong = eigen.values > common.STRONG * eigen.values[-1]
        verdict = cancelling(is_strong.any() or len(x) == 1, len(x) > 1 and not is_strong[-2])
    state = State.COASTING if track else State.SEARCHING
    if wanted and verdict.word == RECEIVING:
        track, state = wanted, State(State.TRACKING + wanted.has_modulus + wanted.is_clean)
    jammers = sources.strong_besides(choice.source if choice and is_heard else None)
    return Findings(state, track, verdict, beam, mean - carrier, eigen, look, jammers)


def verdict_on(weights: np.ndarray, x: np.ndarray, steering: np.ndarray) -> Verdict:
    """On `weights` that came from elsewhere, from (M, N) snapshots in whole tiles."""
    x = x - x.mean(axis=1, keepdims=True)
    look = Look.at(Sources.of(x), Settings(Design.MODULUS, steering))
    choice = choose(look, None)
    is_heard = choice is not None and measure(x, 0 * steering, look, choice, None).is_heard
    return judge(look, choice, is_heard, weights, None)
