"""Making and saving a figure."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from robustbeam._errors import RobustbeamError, require
from robustbeam._files import user_path, whole_or_nothing
from robustbeam.recordings import check_output

PathLike = str | os.PathLike[str]

_FORMATS = (".png", ".svg", ".pdf")


def check_plot_path(path: PathLike, protect: Iterable[PathLike] = ()) -> None:
    """Refuse, before the work is done, a picture that could not be written."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise RobustbeamError(f"Cannot draw {path}: end its name in {', '.join(_FORMATS)}.")
    check_output(user_path(path), protect)
    require("matplotlib", "Plotting")


def new_figure(width: float, height: float) -> Any:
    """A matplotlib figure of that many inches, apart from pyplot and its windows."""
    return require("matplotlib.figure", "Plotting").Figure((width, height), constrained_layout=True)


def legend_below(axes: Any, points: float = 32, columns: int = 2) -> None:
    """A legend so many points under the axes, where it can cover no trace."""
    moved = require("matplotlib.transforms", "Plotting").offset_copy
    under = moved(axes.transAxes, axes.figure, y=-points, units="points")
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under}
    axes.legend(ncol=columns, fontsize="small", frameon=False, **place)


def save_figure(figure: Any, path: PathLike) -> None:
    for axes in figure.axes:
        axes.grid(True, alpha=0.3)
    with whole_or_nothing(path) as draft:
        figure.savefig(draft, format=Path(path).suffix[1:].lower(), dpi=100)
