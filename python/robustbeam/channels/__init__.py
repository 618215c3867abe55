"""Private: finding the signals in a band, and cutting one channel out of it."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.channels._channel import Channel as Channel
    from robustbeam.channels._signals import Scan as Scan
    from robustbeam.channels._signals import Signal as Signal
    from robustbeam.channels._signals import find_signals as find_signals

__getattr__ = on_first_use(
    __name__,
    {
        "Channel": "_channel",
        "Scan": "_signals",
        "Signal": "_signals",
        "find_signals": "_signals",
    },
)
