"""The modified conjugate gradient beamformers of Landau, de Lamare and Haardt."""

from typing import Any

from robustbeam.beamformers._interface import Beamformer
from robustbeam.beamformers._published import PublishedMcg
from robustbeam.beamformers._self_tuned import SelfTuned
from robustbeam.tracking import Design


class RcmvMcg(SelfTuned):
    """Robust minimum variance, by one conjugate gradient iteration a snapshot.

    It never locks. Parameters are as for `RccmMcg`.
    """

    algorithm = "rcmv-mcg"
    _design = Design.VARIANCE
    _iterates = True

    @staticmethod
    def as_published(
        steering: Any,
        *,
        epsilon: float = 2.1,
        mu: float = 0.995,
        delta: float = 1,
        eta: float = 0.25,
        lambda0: float = 100,
        lambda_step: float = 800,
        lambda_step_max: float = 200,
    ) -> Beamformer:
        """The paper's Table II as printed. Parameters are as for `RccmMcg.as_published`."""
        return PublishedMcg(
            steering,
            epsilon=epsilon,
            mu=mu,
            delta=delta,
            gamma=None,
            eta=eta,
            lambda0=lambda0,
            lambda_step=lambda_step,
            lambda_step_max=lambda_step_max,
        )


class RccmMcg(SelfTuned):
    """Robust constant modulus, by one conjugate gradient iteration a snapshot.

    Near the optimum for any modulation. It locks on a steady amplitude, and without one it
    minimises variance towards the source that it has separated.

    Parameters
    ----------
    steering : (M,) complex
        The wanted signal's presumed response, for 2 to 128 channels.
    mismatch : float, optional
        How wrong that may be: ε / ‖a‖, from 0 to below 1. By default found from the data.
    memory : int, optional
        How many adapted snapshots the weights rest on, from 64 to a million. By default it
        follows the scene.
    adapt_every : int
        Learn from every so many snapshots. All are filtered.
    taps : int
        The length of a filter on each antenna, for wide signals; 33 suits most. The output is then
        `delay` samples late. Antennas times taps may be up to 2,048.
    follow : bool
        Stay on the source that `steering` first leads to, wherever it moves.
    """

    algorithm = "rccm-mcg"
    _design = Design.MODULUS
    _iterates = True

    @staticmethod
    def as_published(
        steering: Any,
        *,
        epsilon: float = 2.1,
        mu: float = 0.995,
        delta: float = 1,
        gamma: float = 1,
        eta: float = 0.25,
        lambda0: float = 100,
        lambda_step: float = 100,
        lambda_step_max: float = 200,
    ) -> Beamformer:
        """The paper's Table III as printed, for study: it needs input near unit level.

        Parameters
        ----------
        steering : (M,) complex
            The paper's a.
        epsilon, mu, delta, gamma, eta
            Its ε̃, μ, δ, γ and η. The constraint cannot be met if ε̃ exceeds M / 4δ.
        lambda0, lambda_step, lambda_step_max
            The multiplier's first value, its step size μ_λ, and its largest step δ_λmax.
        """
        return PublishedMcg(
            steering,
            epsilon=epsilon,
            mu=mu,
            delta=delta,
            gamma=gamma,
            eta=eta,
            lambda0=lambda0,
            lambda_step=lambda_step,
            lambda_step_max=lambda_step_max,
        )
