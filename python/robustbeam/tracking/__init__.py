"""Private: what a self-tuned beamformer does with its estimates, and when."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.tracking._following import Whereabouts
    from robustbeam.tracking._quality import sinr_and_suppression
    from robustbeam.tracking._readings import read_outputs
    from robustbeam.tracking._registrar import Registrar
    from robustbeam.tracking._review import verdict_on
    from robustbeam.tracking._settings import Design, Settings
    from robustbeam.tracking._supervisor import Supervisor
    from robustbeam.tracking._thresholds import (
        FARTHEST,
        LARGE_ARRAY,
        NEAR,
        SMI_LOADING,
        TAPS_ADVISED,
        TRIAL_TAPS,
    )
    from robustbeam.tracking._trial import TapsTrial
    from robustbeam.tracking._verdict import (
        CANCELLING,
        FULL,
        NOTHING,
        NULLED,
        QUIET,
        RECEIVING,
        SEARCHING,
        UNSURE,
        Nulled,
        Verdict,
    )
    from robustbeam.tracking._wide_review import WideFindings
    from robustbeam.tracking._wide_supervisor import WideSupervisor

__getattr__ = on_first_use(__name__)
