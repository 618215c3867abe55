"""`robustbeam watch`: print the weights messages that arrive from an endpoint."""

import argparse
import cmath
import contextlib
import math
import sys
import time

from robustbeam._errors import RobustbeamError
from robustbeam.network import DEFAULT_ENDPOINT, Subscriber, WeightsMessage, encode

_SILENCE_SECONDS = 2.0
_POLL_SECONDS = 0.1


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "endpoint",
        nargs="?",
        default=DEFAULT_ENDPOINT,
        metavar="ENDPOINT",
        help="where the flowgraph publishes (default: %(default)s)",
    )
    parser.add_argument("--count", type=int, metavar="N", help="stop after N messages")
    parser.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="fail if no message comes for this long"
    )
    parser.add_argument("--json", action="store_true", help="print each message as a line of JSON")


def execute(args: argparse.Namespace) -> None:
    for name in ("count", "timeout"):
        if getattr(args, name) is not None and not getattr(args, name) > 0:
            raise RobustbeamError(f"--{name} is {getattr(args, name)}; give a positive number")
    printed = 0
    with contextlib.closing(Subscriber(args.endpoint)) as subscriber:
        while printed != args.count:
            message = _wait_for_message(subscriber, args.timeout or math.inf)
            print(encode(message, "json").decode() if args.json else _line(message), flush=True)
            printed += 1


def _wait_for_message(subscriber: Subscriber, timeout: float) -> WeightsMessage:
    start, said_so = time.monotonic(), False
    while (waited := time.monotonic() - start) < timeout:
        if waited > _SILENCE_SECONDS and not said_so:
            print(f"waiting for weights from {subscriber.endpoint}", file=sys.stderr)
            said_so = True
        try:
            if message := subscriber.receive(_POLL_SECONDS):
                return message
        except RobustbeamError as error:
            print(f"dropped a message: {error}", file=sys.stderr)
    raise RobustbeamError(
        f"no weights came from {subscriber.endpoint} in {timeout:g} s; "
        "check that the flowgraph is running and publishes there"
    )


def _line(message: WeightsMessage) -> str:
    taps = message.weights.reshape(len(message.weights), -1)
    weights = "  ".join(
        f"{abs(w):.3g}@{round(math.degrees(cmath.phase(w))):+d}" for w in taps.sum(axis=1).tolist()
    )
    summed = f"sums of {taps.shape[1]} taps  " if taps.shape[1] > 1 else ""
    return f"#{message.sequence}  sample {message.sample}  {message.algorithm}  {summed}{weights}"
