"""Private: statistics of snapshots. Pure functions, with one published method a file."""

from robustbeam.estimation._eigen import Eigen
from robustbeam.estimation._joint_diagonalisation import diagonalise_jointly
from robustbeam.estimation._source_count import count_sources

__all__ = [
    "Eigen",
    "count_sources",
    "diagonalise_jointly",
]
