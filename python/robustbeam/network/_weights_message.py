"""The weights message, as a serialised PMT dict or as JSON. docs/weights-message.md defines it."""

import codecs
import json
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.network._pmt import deserialise, serialise

# Version 1 has one weight a channel. Its readers refuse version 2, which has taps.
ONE_TAP_VERSION, TAPS_VERSION = 1, 2
ENCODINGS = ("pmt", "json")
DEFAULT_ENDPOINT = "tcp://127.0.0.1:5590"
MOST_BYTES = 131_072  # JSON takes up to 50 for each of the most weights that a beamformer has.
_LONGEST_NAME = 64


@dataclass(frozen=True, eq=False)
class WeightsMessage:
    """One set of weights.

    Attributes
    ----------
    weights : (M,) or (M, taps) complex64
        The output is y = w^H x, or y[n] = Σ conj(w[m, k]) x[m, n − k].
    sequence : int
        Counts the sender's messages from 0.
    sample : int
        Index in the sender's input of the last snapshot that went into the weights.
    algorithm : str
    """

    weights: np.ndarray
    sequence: int
    sample: int
    algorithm: str


def encode(message: WeightsMessage, encoding: str = "pmt") -> bytes:
    """Write `message` as one frame."""
    shaped = np.asarray(message.weights, np.complex64)
    weights, has_taps = shaped.ravel(), shaped.ndim == 2
    as_json = encoding == "json"
    counter: Any = int if as_json else np.uint64
    fields = {
        "version": TAPS_VERSION if has_taps else ONE_TAP_VERSION,
        **({"taps": shaped.shape[1]} if has_taps else {}),
        "weights": [[w.real, w.imag] for w in weights.tolist()] if as_json else weights,
        "sequence": counter(message.sequence),
        "sample": counter(message.sample),
        "algorithm": message.algorithm,
    }
    return json.dumps(fields).encode() if as_json else serialise(fields)


def decode(frame: bytes) -> WeightsMessage:
    """Read a frame in either encoding, or raise `RobustbeamError` with what is wrong with it."""
    if len(frame) > MOST_BYTES:
        raise RobustbeamError(f"it has {len(frame)} bytes, and the limit is {MOST_BYTES}")
    is_json = frame.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{")
    fields = _load_json(frame) if is_json else deserialise(frame)
    if not isinstance(fields, dict):
        raise RobustbeamError("it is neither a PMT dict nor a JSON object")
    version = _counter(fields, "version")
    if version not in (ONE_TAP_VERSION, TAPS_VERSION):
        raise RobustbeamError(f"it has version {version}, and this robustbeam reads 1 and 2")
    algorithm = _field(fields, "algorithm")
    if not (isinstance(algorithm, str) and algorithm.isprintable()):
        raise RobustbeamError("its algorithm is not printable text")
    if len(algorithm) > _LONGEST_NAME:
        raise RobustbeamError(f"its algorithm is longer than {_LONGEST_NAME} characters")
    weights = _weights(_field(fields, "weights"))
    if version == TAPS_VERSION:
        taps = _counter(fields, "taps")
        if not taps or len(weights) % taps:
            raise RobustbeamError(f"its {len(weights)} weights are no multiple of its {taps} taps")
        weights = weights.reshape(-1, taps) if taps > 1 else weights
    return WeightsMessage(
        weights, _counter(fields, "sequence"), _counter(fields, "sample"), algorithm
    )


def _load_json(frame: bytes) -> Any:
    try:
        return json.loads(frame)
    except (ValueError, RecursionError) as error:
        raise RobustbeamError(f"it is not valid JSON ({error})") from error


def _field(fields: dict[str, Any], name: str) -> Any:
    if name not in fields:
        raise RobustbeamError(f"it has no {name}")
    return fields[name]


def _counter(fields: dict[str, Any], name: str) -> int:
    value = _field(fields, name)
    if type(value) not in (int, float) or not 0 <= value < 2**64 or value != int(value):
        shown = " ".join(reprlib.repr(value).split())
        raise RobustbeamError(f"its {name} is {shown}, not a whole number from 0 to 2^64 - 1")
    return int(value)


def _is_number_pair(item: Any) -> bool:
    return isinstance(item, list) and len(item) == 2 and all(type(x) in (int, float) for x in item)


def _weights(value: Any) -> np.ndarray:
    if isinstance(value, list) and all(map(_is_number_pair, value)):
        try:
            value = np.array([complex(*pair) for pair in value], complex)
        except OverflowError:
            value = np.array([np.inf], complex)
    if not (isinstance(value, np.ndarray) and value.dtype.kind == "c" and value.size):
        raise RobustbeamError("its weights are not a complex vector or [real, imaginary] pairs")
    with np.errstate(over="ignore", invalid="ignore"):
        weights = value.astype(np.complex64)
    if not np.isfinite(weights).all():
        raise RobustbeamError("its weights are not finite in single precision")
    return weights
