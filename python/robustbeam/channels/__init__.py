"""Private: finding the signals in a band, cutting a channel out of it, and delays and slips."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.channels.alignment._phases import Comparison, Jump
    from robustbeam.channels.alignment._step_watcher import StepWatcher
    from robustbeam.channels.alignment._steps import Steps, find_steps, share_a_signal
    from robustbeam.channels.scanning._signals import Scan, Signal, find_signals
    from robustbeam.channels.tuning._bank import ChannelBank
    from robustbeam.channels.tuning._channel import Channel

__getattr__ = on_first_use(__name__)
