"""Private: finding the signals in a band, and cutting one channel out of it."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.channels._channel import Channel
    from robustbeam.channels._signals import Scan, Signal, find_signals

__getattr__ = on_first_use(__name__)
