"""Private: the Numba kernels. Arithmetic only, no I/O. Numba is loaded when a name is used."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.kernels._bank import Known, SourceBank
    from robustbeam.kernels._bank_layout import MOST_CHANNELS, MOST_OUTPUTS, BankRules
    from robustbeam.kernels._batch import covariance, modulus_steps, outer_sums, output, product
    from robustbeam.kernels._channel import TURN, Decimator
    from robustbeam.kernels._cholesky import Cholesky
    from robustbeam.kernels._compile import cache_folder
    from robustbeam.kernels._cone import cone_solver
    from robustbeam.kernels._cross_spectra import CrossSpectra
    from robustbeam.kernels._filter import LARGEST, SAMPLE_BYTES, fixed_beam
    from robustbeam.kernels._jacobi import jacobi_sweeps
    from robustbeam.kernels._layout import Rules
    from robustbeam.kernels._loading import worst_case_loading
    from robustbeam.kernels._printed_recursion import McgConstants, PrintedRecursion
    from robustbeam.kernels._sizes import TILE
    from robustbeam.kernels._tap_filter import TapFilter
    from robustbeam.kernels._tracker import Changes, Statistics, Target, Tracker

__getattr__ = on_first_use(__name__)
