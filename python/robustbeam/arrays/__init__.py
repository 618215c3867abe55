"""Private: geometry, steering vectors, calibration and the direction scan."""
