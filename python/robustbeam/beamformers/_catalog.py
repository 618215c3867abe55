"""The algorithms by the names that users type. Importing this loads no Numba."""

from typing import Any

import robustbeam
from robustbeam._errors import RobustbeamError

_CLASSES = {
    "rccm-mcg": "RccmMcg",
    "rcmv-mcg": "RcmvMcg",
    "wc-ccm": "WcCcm",
    "wc-cmv": "WcCmv",
    "loaded-smi": "LoadedSmi",
}
ALGORITHMS = tuple(_CLASSES)


def create(name: str, steering: Any, **settings: Any) -> Any:
    """The self-tuned beamformer of that name."""
    if name not in _CLASSES:
        raise RobustbeamError(f"There is no algorithm {name!r}. Choose from {', '.join(_CLASSES)}.")
    return getattr(robustbeam, _CLASSES[name])(steering, **settings)
