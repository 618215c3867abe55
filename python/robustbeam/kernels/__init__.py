"""Private: the Numba kernels. Arithmetic only, no I/O."""
