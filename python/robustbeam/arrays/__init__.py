"""Private: geometry, steering vectors and calibration."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.arrays._calibration import (
        LEAST_SAMPLES,
        Measurement,
        Tuning,
        measure_calibration,
        measure_tuned_calibration,
        most_samples,
    )
    from robustbeam.arrays._correction import MAX_DELAY, Aligner, Calibration, Corrector
    from robustbeam.arrays._geometry import Array, unit_vectors
    from robustbeam.arrays._pattern import (
        AZIMUTHS,
        beam_pattern_db,
        capon_db,
        decibels,
        response_db,
    )
    from robustbeam.arrays._steering import measure_steering, mismatch_from_errors
    from robustbeam.arrays._unfit_channels import DeafChannels

__getattr__ = on_first_use(__name__)
