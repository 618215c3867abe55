"""Private: finding the signals in a band, cutting a channel out of it, and delays and slips."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.channels._channel import Channel
    from robustbeam.channels._signals import Scan, Signal, find_signals
    from robustbeam.channels._step_watcher import StepWatcher
    from robustbeam.channels._steps import Steps, find_steps

__getattr__ = on_first_use(__name__)
