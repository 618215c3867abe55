"""A review: from a window of recent snapshots, decide what the kernel should keep."""

from dataclasses import dataclass

import numpy as np

from robustbeam import estimation, kernels
from robustbeam.estimation import Eigen
from robustbeam.tracking import _beam
from robustbeam.tracking import _thresholds as limits
from robustbeam.tracking._beam import Beam
from robustbeam.tracking._carrier import bare_carrier
from robustbeam.tracking._judging import judge
from robustbeam.tracking._settings import Design, Settings
from robustbeam.tracking._sources import Choice, Sources, choose
from robustbeam.tracking._verdict import NOTHING, NULLED, RECEIVING, Verdict, cancelling
from robustbeam.tracking._wanted import Wanted, measure


@dataclass(frozen=True)
class Findings:
    """What a window showed. Vectors cover the live channels only."""

    offset: np.ndarray  # the receiver's DC offsets
    eigen: Eigen  # of the snapshots less those
    noise_power: float
    beam: Beam
    verdict: Verdict
    known: Wanted | None  # the signal that is received, or was last
    locked: bool
    mismatch: float  # as found, or else as allowed for
    jammers: np.ndarray  # (M, J) the signatures of the other strong sources, strongest first
    is_dispersed: bool  # whether any source's signature changes across the band
    # Such a source can be hard to make out, though the beam passes it: the output is then steady.
    passes_unseen: bool

    @property
    def is_received(self) -> bool:
        return self.verdict.word == RECEIVING

    @property
    def is_clean_lock(self) -> bool:
        return self.locked and self.known is not None and self.known.is_clean


def review(x: np.ndarray, mean: np.ndarray, settings: Settings, known: Wanted | None) -> Findings:
    """`x` is (M, N) snapshots less their `mean`; this leaves them less the DC offsets instead."""
    sources = Sources.of(x, settings.steering)
    choice = None
    if settings.design is not Design.INVERSION:
        choice = choose(sources, settings, known.signature if known else None)
    wanted = measure(x, mean, sources, choice, settings, known) if choice else None
    is_heard = _is_heard(wanted, choice, sources, x)
    bare = None
    if not is_heard:
        known = known if known and known.is_established else None
        wanted = None if known else wanted  # Noise must not draw the beam away in a pause.
        # In the first windows a bare carrier is not yet known for a constant, and looks like any.
        is_paused = (
            known and not known.has_carrier and known.snapshots >= limits.CONVINCING_SNAPSHOTS
        )
        bare = None if is_paused else bare_carrier(mean, sources, settings)

    # What to keep: a bare carrier, the source that was chosen, or else where the signal should be.
    if bare is not None:
        weights = sources.eigen.solve(mean)
        carrier, kept = mean, (weights / np.vdot(bare, weights), bare)
    elif wanted:
        signature = wanted.signature.vector
        carrier, kept = wanted.carrier * signature, (wanted.weights, signature)
    else:
        carrier, kept = 0 * mean, None
    eigen, noise_power = sources.eigen, sources.noise_power
    if carrier.any():
        x += carrier[:, None]
        eigen = Eigen.of(kernels.covariance(x))
    beam = _beam.as_told(eigen, noise_power, settings)
    if beam is None and kept:
        beam = _beam.holding(eigen, noise_power, *kept)
    if beam is None:
        signature = known.signature.vector if known else settings.steering
        beam = _beam.waiting(eigen, sources, signature, settings.mismatch)

    verdict = judge(sources, choice, is_heard, bare is not None, beam.weights, known)
    if settings.design is Design.INVERSION:
        is_strong = eigen.values > limits.STRONG * eigen.values[-1]
        verdict = cancelling(is_strong.any(), not is_strong[-2:].any())
    if wanted and verdict.word == RECEIVING:
        known, mismatch, locked = wanted, wanted.distance, wanted.has_modulus
    else:
        mismatch, locked = beam.allowance, False
    jammers = sources.strong_besides(choice.source if choice and is_heard else None)
    offset = mean - carrier
    is_dispersed = bool(sources.separation.is_dispersed.any())
    passes_unseen = is_dispersed and not is_heard and verdict.word in (NULLED, NOTHING)
    if passes_unseen:
        passes_unseen = estimation.kurtosis(kernels.output(beam.weights, x)) < limits.LOCK_KURTOSIS
    seen = offset, eigen, noise_power, beam, verdict, known, locked, mismatch, jammers
    return Findings(*seen, is_dispersed, passes_unseen)


def verdict_on(weights: np.ndarray, x: np.ndarray, steering: np.ndarray) -> Verdict:
    """On `weights` that came from elsewhere, from (M, N) snapshots in whole tiles."""
    x, settings = x - x.mean(axis=1, keepdims=True), Settings(Design.MODULUS, steering)
    sources = Sources.of(x, steering)
    choice = choose(sources, settings, None)
    wanted = measure(x, 0 * steering, sources, choice, settings, None) if choice else None
    is_heard = _is_heard(wanted, choice, sources, x)
    return judge(sources, choice, is_heard, False, weights, None)


def _is_heard(
    wanted: Wanted | None, choice: Choice | None, sources: Sources, x: np.ndarray
) -> bool:
    """Whether the chosen source is more than the receiver's noise."""
    if wanted is None or choice is None:
        return False
    noise = sources.noise_power * np.vdot(wanted.weights, wanted.weights).real
    if wanted.has_modulus or wanted.power > limits.AUDIBLE * noise:
        return True
    if sources.counted < len(x) - 1:
        return choice.odds < limits.FAINT_ODDS
    # No antenna is spare to measure the noise with, so only the output's own shape can tell.
    by_chance = limits.NOISE_KURTOSIS_SCATTER / np.sqrt(x.shape[1])
    is_noise_like = abs(wanted.kurtosis - 2) < limits.NOT_NOISE_KURTOSIS + by_chance
    return not is_noise_like or estimation.stands_above_floor(kernels.output(wanted.weights, x))
