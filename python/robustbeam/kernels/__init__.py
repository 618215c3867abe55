"""Private: the Numba kernels. Arithmetic only, no I/O. Numba is loaded when a name is used."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.kernels._cross_spectra import CrossSpectra as CrossSpectra
    from robustbeam.kernels._jacobi import jacobi_sweeps as jacobi_sweeps

__getattr__ = on_first_use(
    __name__,
    {
        "CrossSpectra": "_cross_spectra",
        "jacobi_sweeps": "_jacobi",
    },
)
