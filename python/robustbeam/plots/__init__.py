"""Private: pictures of a run and of a scan. They need no display."""

from robustbeam.plots._figure import check_plot_path, legend_below, new_figure, save_figure
from robustbeam.plots._run import RunHistory, plot_run
from robustbeam.plots._scan import plot_scan
from robustbeam.plots._waterfalls import Waterfalls

__all__ = [
    "RunHistory",
    "Waterfalls",
    "check_plot_path",
    "legend_below",
    "new_figure",
    "plot_run",
    "plot_scan",
    "save_figure",
]
