"""Robust adaptive beamforming for coherent multi-antenna receivers.

The public names are those in `__all__` here, in `robustbeam.blocks` and in
`robustbeam.simulation`. Everything else is private and may change in any release.
"""

import importlib
from typing import TYPE_CHECKING, Any

from robustbeam._errors import RobustbeamError

if TYPE_CHECKING:
    from robustbeam.arrays._geometry import Array
    from robustbeam.arrays._steering import measure_steering, mismatch_from_errors
    from robustbeam.beamformers._interface import Beamformer, Status
    from robustbeam.beamformers._loaded_smi import LoadedSmi
    from robustbeam.beamformers._mcg import RccmMcg, RcmvMcg
    from robustbeam.beamformers._worst_case import WcCcm, WcCmv
    from robustbeam.channels import Channel

__version__ = "0.1.0"
__all__ = [
    "Array",
    "Beamformer",
    "Channel",
    "LoadedSmi",
    "RccmMcg",
    "RcmvMcg",
    "RobustbeamError",
    "Status",
    "WcCcm",
    "WcCmv",
    "measure_steering",
    "mismatch_from_errors",
]

# Imported on first use, so that `robustbeam --help` and `doctor` need neither NumPy nor Numba.
_MODULES = {
    "Array": "arrays._geometry",
    "Beamformer": "beamformers._interface",
    "Channel": "channels",
    "LoadedSmi": "beamformers._loaded_smi",
    "RccmMcg": "beamformers._mcg",
    "RcmvMcg": "beamformers._mcg",
    "Status": "beamformers._interface",
    "WcCcm": "beamformers._worst_case",
    "WcCmv": "beamformers._worst_case",
    "measure_steering": "arrays._steering",
    "mismatch_from_errors": "arrays._steering",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'robustbeam' has no attribute {name!r}")
    return getattr(importlib.import_module(f"robustbeam.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
