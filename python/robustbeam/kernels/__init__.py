"""Private: the Numba kernels. Arithmetic only, no I/O. Numba is loaded when a name is used."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.kernels._ahead import compile_estimators
    from robustbeam.kernels._batch import covariance, modulus_steps, outer_sums, output, product
    from robustbeam.kernels._channel import TURN, Decimator
    from robustbeam.kernels._cleaner import BandCleaner, Floor
    from robustbeam.kernels._cleaner_layout import STEPS_AROUND, CleanerSizes
    from robustbeam.kernels._compile import cache_folder
    from robustbeam.kernels._cone import cone_solver
    from robustbeam.kernels._cross_spectra import CrossSpectra
    from robustbeam.kernels._filter import LARGEST, SAMPLE_BYTES, fixed_beam
    from robustbeam.kernels._filter_bank import Analysis, Synthesis
    from robustbeam.kernels._jacobi import diagonalise_jointly
    from robustbeam.kernels._lanes import BLOCK, GROUP, LANES
    from robustbeam.kernels._layout import Rules
    from robustbeam.kernels._loading import worst_case_loading
    from robustbeam.kernels._overlap_save import Bins, OverlapSave
    from robustbeam.kernels._printed_recursion import McgConstants, PrintedRecursion
    from robustbeam.kernels._separator import Frontend, SourceTracker, Track
    from robustbeam.kernels._separator_layout import (
        LONGEST_BLOCK,
        MOST_CHANNELS,
        MOST_OUTPUTS,
        Regime,
        TrackKind,
    )
    from robustbeam.kernels._sizes import TILE
    from robustbeam.kernels._tap_filter import TapFilter
    from robustbeam.kernels._tracker import Changes, Statistics, Target, Tracker

__getattr__ = on_first_use(__name__)
