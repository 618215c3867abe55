"""Private: what a self-tuned beamformer does with its estimates, and when."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.tracking.beam._quality import sinr_and_suppression
    from robustbeam.tracking.beam._review import verdict_on
    from robustbeam.tracking.beam._settings import Design, Settings
    from robustbeam.tracking.beam._supervisor import Supervisor, Whereabouts
    from robustbeam.tracking.beam._thresholds import SMI_LOADING
    from robustbeam.tracking.common._carriers import without_carrier
    from robustbeam.tracking.common._thresholds import FARTHEST, NEAR
    from robustbeam.tracking.common._verdict import (
        CANCELLING,
        FULL,
        NOTHING,
        NULLED,
        QUIET,
        RECEIVING,
        SEARCHING,
        UNSURE,
        Nulled,
        OutputState,
        Verdict,
    )
    from robustbeam.tracking.separator._readings import read_outputs
    from robustbeam.tracking.separator._supervisor import SeparatorSupervisor
    from robustbeam.tracking.taps._review import WideFindings
    from robustbeam.tracking.taps._supervisor import WideSupervisor
    from robustbeam.tracking.taps._thresholds import LARGE_ARRAY, TAPS_ADVISED, TRIAL_TAPS
    from robustbeam.tracking.taps._trial import TapsTrial

__getattr__ = on_first_use(__name__)
