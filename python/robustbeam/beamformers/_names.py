"""The algorithms' names, the default first. Importing this loads no Numba."""

ALGORITHMS = ("rccm-mcg", "rcmv-mcg", "wc-ccm", "wc-cmv", "loaded-smi")
