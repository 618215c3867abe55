"""A kernel with state is compiled when its object is made. These have no object to wait for."""

from robustbeam.kernels import _batch, _cross_spectra, _jacobi, _loading


def compile_estimators() -> None:
    """Compile the kernels of the plain functions now, or their first call would stall a stream."""
    for module in (_batch, _jacobi, _loading):
        module.compiled()
    _cross_spectra._compiled()
