"""The algorithms' names, the default first. Importing this loads no Numba."""

POWER_INVERSION = "power-inversion"  # The one that takes no aim.
ALGORITHMS = ("rccm-mcg", "rcmv-mcg", "wc-ccm", "wc-cmv", "loaded-smi", POWER_INVERSION)
