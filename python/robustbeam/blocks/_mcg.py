"""The two conjugate-gradient blocks."""

from collections.abc import Mapping

from robustbeam.beamformers import create
from robustbeam.blocks._adaptive import AdaptiveBlock
from robustbeam.receiving import Aim, ArrayOrSteering


class _McgBlock(AdaptiveBlock):
    _algorithm: str

    def __init__(
        self,
        array: ArrayOrSteering,
        mismatch: float | None = None,
        memory: int | None = None,
        adapt_every: int = 1,
        *,
        azimuth: float | None = None,
        elevation: float = 0.0,
        frozen: bool = False,
        report_interval: float = 0.1,
        as_published: bool | Mapping[str, float] = False,
        follow: bool = False,
        taps: int = 1,
    ) -> None:
        aim = Aim.of(array, azimuth, elevation)
        settings = {"mismatch": mismatch, "memory": memory, "adapt_every": adapt_every}
        beamformer = create(
            self._algorithm, aim.steering, as_published, follow=follow, taps=taps, **settings
        )
        name = self._algorithm.replace("-", "_")
        super().__init__(name, aim, beamformer, frozen, report_interval)


class rccm_mcg(_McgBlock):
    """Robust constant-modulus beamformer: M complex streams in, the wanted signal out.

    Message ports: `command` in, `weights` and `status` out.

    Parameters
    ----------
    array : Array, path or (M,) complex
        The antennas, an array file, or the steering vector itself.
    mismatch, memory, adapt_every, taps
        As for `robustbeam.RccmMcg`.
    azimuth, elevation : float
        The wanted signal's direction in degrees. Not for a steering vector.
    frozen : bool
        Start with the weights held.
    report_interval : float
        Seconds between messages on `weights` and `status`.
    as_published : bool or dict
        Run the paper's table as printed, with the constants of `RccmMcg.as_published` in a dict.
    follow : bool
        Stay on the source that is first received, wherever it moves. A new direction starts afresh.
    """

    _algorithm = "rccm-mcg"


class rcmv_mcg(_McgBlock):
    """Robust minimum-variance beamformer, which never locks. Used just as `rccm_mcg` is."""

    _algorithm = "rcmv-mcg"
