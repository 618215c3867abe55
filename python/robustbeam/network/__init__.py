"""Private: the weights message over ZMQ, and the radios' clients."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.network._client import RadioClient, RadioCounts
    from robustbeam.network._frames import Frame
    from robustbeam.network._kraken import KrakenClient
    from robustbeam.network._kraken_protocol import (
        HEADER_BYTES,
        MAX_CHANNELS,
        SYNC_WORD,
        FrameHeader,
        GapMeter,
        parse_header,
    )
    from robustbeam.network._kraken_v2_protocol import (
        GUARD_SECONDS,
        PHASE_CONVERGED,
        USUAL_RATE,
        is_converged,
    )
    from robustbeam.network._pmt import deserialise, serialise
    from robustbeam.network._publisher import Publisher
    from robustbeam.network._soapy import SoapyClient
    from robustbeam.network._subscriber import Subscriber
    from robustbeam.network._weights_message import DEFAULT_ENDPOINT, WeightsMessage, decode, encode

__getattr__ = on_first_use(__name__)
