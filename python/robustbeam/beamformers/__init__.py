"""Private: one object an algorithm. The public names are in `robustbeam`."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.beamformers._catalog import create
    from robustbeam.beamformers._fixed import FixedBeam
    from robustbeam.beamformers._interface import Beamformer, Processor
    from robustbeam.beamformers._loaded_smi import LoadedSmi
    from robustbeam.beamformers._mcg import RccmMcg, RcmvMcg
    from robustbeam.beamformers._names import ALGORITHMS, POWER_INVERSION
    from robustbeam.beamformers._power_inversion import PowerInversion
    from robustbeam.beamformers._self_tuned import SelfTuned
    from robustbeam.beamformers._separator import Separator
    from robustbeam.beamformers._separator_status import SeparatorStatus
    from robustbeam.beamformers._side_thread import SideThread
    from robustbeam.beamformers._status import Status, nulled_bearing
    from robustbeam.beamformers._worst_case import WcCcm, WcCmv

__getattr__ = on_first_use(__name__)
