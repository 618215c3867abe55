"""The check that every setting of a scene passes."""

import numbers

from robustbeam._errors import RobustbeamError


def check_range(name: str, value: float, least: float, most: float, whole: bool = False) -> None:
    """Refuse a setting that is no number, or is out of range."""
    kind = numbers.Integral if whole else numbers.Real
    if not (isinstance(value, kind) and least <= value <= most):
        raise RobustbeamError(
            f"{name} must be a {'whole ' * whole}number from {least:g} to {most:g}, not {value!r}."
        )
