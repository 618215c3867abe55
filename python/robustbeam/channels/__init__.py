"""Private: one channel of a band."""

from robustbeam.channels._channel import Channel

__all__ = ["Channel"]
