"""The separator's record: a track for each source that has been heard, and the outputs' owners.

It is sized for the largest array, so one compiled kernel serves all.
"""

import enum
from typing import Any

from robustbeam.kernels._layout import HISTORY_PADDING
from robustbeam.kernels._records import new_record
from robustbeam.kernels._sizes import TILE, history_length, refit_length

MOST_CHANNELS, MOST_OUTPUTS = 32, 16
MOST_TRACKS = MOST_CHANNELS + MOST_OUTPUTS + 1  # Those on the air, the owners, and a new one.
LONGEST_BLOCK = 512  # snapshots that are learnt from at once
NOBODY = -1


class Regime(enum.IntEnum):
    """What the kernel does between reviews."""

    STARTING = 0  # It only records, and the outputs are silent.
    TRACKING = 1  # It follows the signatures, and starts and ends tracks.
    HOLDING = 2  # It keeps the signatures, since a block cannot tell echoes from motion.


class TrackKind(enum.IntEnum):
    SOURCE = 0
    MIXTURE = 1  # It came with another, and may hold some of both.
    ECHO = 2  # It is nulled, and gets no output.


def new_separator(channels: int, outputs: int, rules: dict[str, float]) -> Any:
    """A zeroed record. K is the number of sources that are on, and rows go in the order of `on`."""
    M, S = MOST_CHANNELS, MOST_TRACKS
    state = new_record(
        [
            *((name, "i8") for name in ("channels", "outputs", "history_length", "shortest_block")),
            # The stream.
            ("rows", "i8", (M,)),  # addresses of the input,
            ("out_rows", "i8", (MOST_OUTPUTS,)),  # of the outputs,
            ("history_rows", "i8", (M,)),  # and of the history
            ("weights", "c8", (MOST_OUTPUTS, M)),
            ("biases", "c8", (MOST_OUTPUTS,)),
            ("offset", "c8", (M,)),
            ("gains", "f8", (M,)),  # that give the channels equal noise. The model is behind them.
            ("carrier", "c16", (TILE,)),  # a unit tone that learning leaves out, or zeros,
            ("carrier_now", "c16", (M,)),  # and its amplitudes in the last tile
            ("allowed", "u1", (M,)),  # by the last review
            ("live", "u1", (M,)),  # allowed, and not silent
            ("order", "i8", (M,)),  # the live channels' numbers
            ("size", "i8"),  # and how many they are
            ("frozen", "?"),
            ("gathered", "i8"),  # snapshots of the next tile
            ("clock", "i8"),  # snapshots in whole tiles that were not silent
            ("bad_samples", "i8"),
            ("suspects", "i8"),  # the last tile's impulses, which count unless a change follows
            # The block being gathered.
            ("window", "c16", (M, LONGEST_BLOCK + HISTORY_PADDING)),
            ("tile", "c16", (M, M)),  # the covariance of its last tile
            ("C", "c16", (M, M)),  # its own
            ("filled", "i8"),
            ("block", "i8"),  # its length when full
            ("is_unsettled", "?"),  # it follows a tile that rang the alarm,
            ("has_arrival", "?"),  # in which a known source came back
            # The model: R = Σ power a a^H + noise I, over the sources that are on.
            ("regime", "i8"),
            ("noise", "f8"),
            ("inverse", "c16", (M, M)),
            ("on", "i8", (M,)),
            ("count", "i8"),  # K
            # The tracks.
            ("signatures", "c16", (S, M)),  # of norm √M, roughly
            ("errors", "c16", (S, M, M)),  # their error covariances
            ("drift", "f8", (S,)),  # process noise: what a snapshot adds to those
            ("power", "f8", (S,)),  # its recent peak,
            ("usual", "f8", (S,)),  # and its peak over a longer time
            ("heard", "i8", (S,)),  # for how many snapshots; 0 if the slot is free
            ("heard_at", "i8", (S,)),
            ("hits", "i8", (S,)),  # blocks in a row in which it was heard, until that confirms it
            ("kind", "i8", (S,)),
            ("met", "u1", (S, S)),  # whether two have been on the air together
            ("owners", "i8", (MOST_OUTPUTS,)),
            ("carried", "i8", (MOST_OUTPUTS,)),  # snapshots in which each one's owner was on
            # Reviews.
            ("changed_at", "i8"),  # since when the same sources have been on
            ("moved_at", "i8"),  # when one last moved out of their span
            ("wants_review", "?"),
            ("reviewed_at", "i8"),
            ("review_at", "i8"),
            ("affordable_at", "i8"),
            # Workspace.
            ("Z", "c16", (M, M)),  # (K, M) rows that each take one source and null the rest
            ("gram", "c16", (M, M)),  # (K, K) Z Z^H
            ("outside", "c16", (M, M)),  # the projection off the sources' span
            ("CZ", "c16", (M, M)),  # (K, M) the correlation of each output with the input
            ("G", "c16", (M, M)),  # (K, K) the outputs' covariance, less the noise's
            ("y", "c16", (M + 1, LONGEST_BLOCK + HISTORY_PADDING)),  # they, and a modulus error
            ("total", "f8", (M,)),  # their powers, with the noise
            ("width", "f8", (M,)),  # 1 − |their correlation between neighbouring samples|²
            ("is_heard", "u1", (M,)),
            ("is_steady", "u1", (M,)),
            ("leak", "c16", (M, M)),  # [j, k] of source k in output j, as measured,
            ("leak_variance", "f8", (M, M)),  # how well,
            ("prior", "f8", (M, M)),  # and its variance before that
            ("jump", "f8", (M,)),  # of each signature, beyond what `errors` allowed for
            ("innovation", "c16", (M, M)),  # (K, M) each signature's error outside the span
            ("basis", "c16", (M, M)),
            ("values", "f8", (M,)),
            ("whitened", "c16", (S, M)),
            ("scores", "f8", (S,)),
            ("capon", "f8", (S,)),  # the power of each, with all else nulled
            ("is_exact", "u1", (S,)),  # whether it fits, with an antenna spare to show that
            ("picked", "i8", (M,)),
            ("step", "c16", (M,)),
            ("gain", "c16", (M,)),
            # The thresholds that it applies by itself, which `tracking` sets and explains.
            *((name, "i8" if isinstance(value, int) else "f8") for name, value in rules.items()),
        ]
    )
    state["channels"], state["outputs"] = channels, outputs
    state["history_length"] = history_length(channels)
    state["shortest_block"] = refit_length(channels)
    for name, value in rules.items():
        state[name] = value
    return state
