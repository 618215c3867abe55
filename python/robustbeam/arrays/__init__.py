"""Private: geometry, steering vectors and calibration."""
