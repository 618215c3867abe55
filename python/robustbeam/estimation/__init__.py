"""Private: statistics of snapshots. Pure functions, with one published method a file."""

from robustbeam.estimation._capon import capon_spectrum
from robustbeam.estimation._covariance import sample_moments
from robustbeam.estimation._delay import Delay, find_delay
from robustbeam.estimation._eigen import Eigen
from robustbeam.estimation._factor_analysis import common_factor
from robustbeam.estimation._group_delay import group_delay
from robustbeam.estimation._joint_diagonalisation import diagonalise_jointly
from robustbeam.estimation._music import music_spectrum
from robustbeam.estimation._source_count import count_sources

__all__ = [
    "Delay",
    "Eigen",
    "capon_spectrum",
    "common_factor",
    "count_sources",
    "diagonalise_jointly",
    "find_delay",
    "group_delay",
    "music_spectrum",
    "sample_moments",
]
