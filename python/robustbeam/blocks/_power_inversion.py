"""The block that nulls all that is above the noise."""

from robustbeam.beamformers import PowerInversion
from robustbeam.blocks._adaptive import AdaptiveBlock


class power_inversion(AdaptiveBlock):
    """M complex streams in; out, antenna 0 with every source above the noise nulled.

    It has the message ports of `rccm_mcg`. Its commands are `freeze` and `reset`.

    Parameters
    ----------
    num_channels, memory, adapt_every, taps
        As for `robustbeam.PowerInversion`.
    frozen, report_interval
        As for `rccm_mcg`.
    """

    def __init__(
        self,
        num_channels: int,
        memory: int | None = None,
        adapt_every: int = 1,
        *,
        taps: int = 1,
        frozen: bool = False,
        report_interval: float = 0.1,
    ) -> None:
        beamformer = PowerInversion(num_channels, memory, adapt_every, taps=taps)
        super().__init__("power_inversion", None, beamformer, frozen, report_interval)
