"""Robust adaptive beamforming for coherent multi-antenna receivers.

The public names are those in `__all__` here, in `robustbeam.blocks` and in
`robustbeam.simulation`. Everything else is private and may change in any release.
"""

from typing import TYPE_CHECKING

from robustbeam._errors import RobustbeamError
from robustbeam._lazy import on_first_use
from robustbeam._version import __version__

if TYPE_CHECKING:
    from robustbeam.arrays import Array, measure_steering, mismatch_from_errors
    from robustbeam.beamformers import (
        Beamformer,
        LoadedSmi,
        PowerInversion,
        RccmMcg,
        RcmvMcg,
        Separator,
        Status,
        WcCcm,
        WcCmv,
    )
    from robustbeam.channels import Channel
    from robustbeam.cleaning import Cleaner
    from robustbeam.receiving import (
        Input,
        Output,
        Receiver,
        RunPlot,
        Scan,
        Signal,
        Summary,
        open_input,
        scan,
    )
    from robustbeam.recordings import Capture

__all__ = [
    "Array",
    "Beamformer",
    "Capture",
    "Channel",
    "Cleaner",
    "Input",
    "LoadedSmi",
    "Output",
    "PowerInversion",
    "RccmMcg",
    "RcmvMcg",
    "Receiver",
    "RobustbeamError",
    "RunPlot",
    "Scan",
    "Separator",
    "Signal",
    "Status",
    "Summary",
    "WcCcm",
    "WcCmv",
    "measure_steering",
    "mismatch_from_errors",
    "open_input",
    "scan",
]

# On first use, so that `robustbeam --help` and `doctor` need neither NumPy nor Numba.
__getattr__ = on_first_use(__name__)


def __dir__() -> list[str]:
    return __all__
