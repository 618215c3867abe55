"""The algorithms by the names that users type."""

from collections.abc import Mapping
from typing import Any

from robustbeam._errors import RobustbeamError
from robustbeam.beamformers._loaded_smi import LoadedSmi
from robustbeam.beamformers._mcg import RccmMcg, RcmvMcg
from robustbeam.beamformers._power_inversion import PowerInversion
from robustbeam.beamformers._printed import Printed
from robustbeam.beamformers._worst_case import WcCcm, WcCmv

_CLASSES: dict[str, Any] = {
    design.algorithm: design for design in (RccmMcg, RcmvMcg, WcCcm, WcCmv, LoadedSmi)
}


def create(
    name: str, steering: Any, as_published: bool | Mapping[str, float] = False, **settings: Any
) -> Any:
    """The beamformer of that name: self-tuned, or as published, with any constants changed."""
    if name == PowerInversion.algorithm:
        return PowerInversion(len(steering), **settings)
    if name not in _CLASSES:
        raise RobustbeamError(f"There is no algorithm {name!r}. Choose from {', '.join(_CLASSES)}.")
    design = _CLASSES[name]
    if not isinstance(as_published, bool | Mapping):
        raise RobustbeamError(
            f"as_published must be True, False or a dict of constants, not {as_published!r:.40}."
        )
    if as_published is False:
        return design(steering, **settings)
    solving = {key: settings.pop(key, None) for key in ("solve_every", "solver")}
    constants: dict[str, Any] = {key: value for key, value in solving.items() if value is not None}
    constants |= {} if as_published is True else as_published
    printed = Printed(name, design.as_published, steering, constants)
    for key, value in settings.items():
        setattr(printed, key, value)
    return printed
