"""Between the PMTs on message ports and plain Python values."""

from typing import Any

import pmt

from robustbeam._errors import RobustbeamError
from robustbeam.network import WeightsMessage, decode, deserialise, encode, serialise

FROM_CHANNEL = pmt.intern("robustbeam.channel")  # The srcid of the tags that describe a channel.


def to_pmt(value: Any) -> Any:
    """Convert a dict, string, bool, number or NumPy array."""
    return pmt.deserialize_str(serialise(value))


def from_pmt(message: Any) -> Any:
    """Convert to plain values. A dict and a lone (symbol . value) pair both give a dict."""
    return deserialise(_frame(message))


def weights_to_pmt(message: WeightsMessage) -> Any:
    return pmt.deserialize_str(encode(message))


def weights_from_pmt(message: Any) -> WeightsMessage:
    return decode(_frame(message))


def _frame(message: Any) -> bytes:
    try:
        return bytes(pmt.serialize_str(message))
    except (RuntimeError, TypeError, ValueError) as error:
        raise RobustbeamError("it holds something that is not plain data") from error
