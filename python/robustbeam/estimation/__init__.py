"""Private: statistics of snapshots. Pure functions, with one published method a file."""

from robustbeam.estimation._capon import capon_spectrum
from robustbeam.estimation._constant import Constant, judge_constant
from robustbeam.estimation._covariance import sample_moments
from robustbeam.estimation._cumulants import cumulant_matrices
from robustbeam.estimation._delay import Delay, find_delay
from robustbeam.estimation._directions import look_alikes, peaks, split_by_direction
from robustbeam.estimation._eigen import Eigen
from robustbeam.estimation._factor_analysis import common_factor
from robustbeam.estimation._group_delay import group_delay
from robustbeam.estimation._joint_diagonalisation import diagonalise_jointly
from robustbeam.estimation._music import music_spectrum
from robustbeam.estimation._noise_floor import relative_noise
from robustbeam.estimation._occupancy import occupied_band, when_on
from robustbeam.estimation._source_count import count_sources
from robustbeam.estimation._welch import (
    BINS_ALIKE,
    FRAMES_ALIKE,
    MAIN_LOBE_BINS,
    frame_hop,
    frame_spectra,
    frame_window,
)

__all__ = [
    "BINS_ALIKE",
    "FRAMES_ALIKE",
    "MAIN_LOBE_BINS",
    "Constant",
    "Delay",
    "Eigen",
    "capon_spectrum",
    "common_factor",
    "count_sources",
    "cumulant_matrices",
    "diagonalise_jointly",
    "find_delay",
    "frame_hop",
    "frame_spectra",
    "frame_window",
    "group_delay",
    "judge_constant",
    "look_alikes",
    "music_spectrum",
    "occupied_band",
    "peaks",
    "relative_noise",
    "sample_moments",
    "split_by_direction",
    "when_on",
]
