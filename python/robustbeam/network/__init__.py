"""Private: the weights message over ZMQ, and the KrakenSDR client."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.network._kraken import KrakenClient
    from robustbeam.network._kraken_protocol import (
        HEADER_BYTES,
        MAX_CHANNELS,
        SYNC_WORD,
        FrameHeader,
        GapMeter,
        parse_header,
    )
    from robustbeam.network._kraken_queue import KrakenFrame
    from robustbeam.network._pmt import deserialise, serialise
    from robustbeam.network._publisher import Publisher
    from robustbeam.network._subscriber import Subscriber
    from robustbeam.network._weights_message import DEFAULT_ENDPOINT, WeightsMessage, decode, encode

__getattr__ = on_first_use(__name__)
