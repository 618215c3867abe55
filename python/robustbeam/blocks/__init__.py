"""GNU Radio blocks. Nothing else in robustbeam imports GNU Radio."""

import importlib
from typing import TYPE_CHECKING, Any

from robustbeam._errors import RobustbeamError
from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.blocks._apply_weights import apply_weights
    from robustbeam.blocks._beam_pattern import beam_pattern
    from robustbeam.blocks._calibrate import calibrate
    from robustbeam.blocks._channel import channel
    from robustbeam.blocks._cleaner import cleaner
    from robustbeam.blocks._kraken_source import kraken_source
    from robustbeam.blocks._mcg import rccm_mcg, rcmv_mcg
    from robustbeam.blocks._power_inversion import power_inversion
    from robustbeam.blocks._recording_sink import recording_sink
    from robustbeam.blocks._recording_source import recording_source
    from robustbeam.blocks._replay import replay  # For the demo; not public.
    from robustbeam.blocks._rtl_tcp_sink import rtl_tcp_sink
    from robustbeam.blocks._separator import separator
    from robustbeam.blocks._simulated_source import simulated_source
    from robustbeam.blocks._sound_sink import sound_sink
    from robustbeam.blocks._wc_ccm import wc_ccm

__all__ = [
    "apply_weights",
    "beam_pattern",
    "calibrate",
    "channel",
    "cleaner",
    "kraken_source",
    "power_inversion",
    "rccm_mcg",
    "rcmv_mcg",
    "recording_sink",
    "recording_source",
    "rtl_tcp_sink",
    "separator",
    "simulated_source",
    "sound_sink",
    "wc_ccm",
]
_find = on_first_use(__name__)


def __getattr__(name: str) -> Any:
    """Import a block on first use, so that a flowgraph loads Qt or Numba only if it needs them."""
    if name not in __all__:
        return _find(name)
    try:
        importlib.import_module("gnuradio.gr")
    except ImportError as error:
        raise RobustbeamError(
            f"The {name} block needs GNU Radio, which this Python cannot import ({error}). "
            "Run `robustbeam doctor` for the remedy."
        ) from error
    return _find(name)


def __dir__() -> list[str]:
    return __all__
