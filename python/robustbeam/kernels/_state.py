"""The state of a self-tuned beamformer, shared by its kernel and the reviews that tune it."""

from typing import Any

from robustbeam.kernels._records import new_record, vector_dtype

TILE = 32  # adapted snapshots between two updates of the output's weights
HISTORY = 8192  # adapted snapshots kept for reviews

# What the statistics minimise.
NOTHING, VARIANCE, MODULUS = range(3)


def new_state(channels: int) -> Any:
    """A zeroed state. Vectors and matrices are in whitened coordinates, z = T x."""
    vector = vector_dtype(channels, "f4")
    state = new_record(
        [
            # The recursion. `d` serves the solvers; `g` the conjugate gradient.
            ("R", vector, (channels,)),
            *((name, vector) for name in ("w", "g", "d")),
            ("stride", "f4"),  # μ − η
            ("tiny", "f4"),  # keeps divisors off zero
            ("forgetting", "f4"),  # μ over a whole tile
            # Set by reviews.
            ("criterion", "i8"),
            ("T", vector, (channels,)),
            ("look", vector),  # the steering vector, scaled to unit length
            ("spread", vector),  # the uncertainty set's half-axes, on the same scale
            ("anchor", vector),  # the signature that the output has unit response to
            ("rest", vector),  # where w settles along directions that the snapshots leave alone
            ("input_band", "f8", (2,)),  # a tile's usual power, least and most: of z,
            ("output_band", "f8", (2,)),  # and of y
            ("pause_below", "f8"),  # output power that marks a gap between bursts
            # The output.
            ("response", "c8"),  # w^H anchor
            ("weights", "c8", (channels,)),  # T^H w, scaled to unit response
            ("rows", "i8", (channels,)),  # addresses of the input
            ("bad_samples", "i8"),
            ("suspects", "i8"),  # the last tile's impulses, which count unless an alarm follows
            ("learnt_until", "i8"),  # where in this input the last tile learnt from ended
            # The tile being gathered, which ends the history. The padding keeps rows from
            # competing for one cache set.
            ("history", "c8", (channels, HISTORY + 8)),
            ("history_rows", "i8", (channels,)),
            ("z", vector, (TILE,)),
            ("y", "c8", (TILE,)),
            ("y_address", "i8"),
            ("gathered", "i8"),
            ("adapt_every", "i8"),
            ("frozen", "?"),
            ("skip", "i8"),  # snapshots before the next adapted one
            # The clock counts adapted snapshots in whole tiles.
            ("clock", "i8"),
            ("stop_at", "i8"),  # when to return to Python,
            ("alarm_stop_at", "i8"),  # or no earlier than this, after an alarm
            ("alarm_at", "i8"),  # when the first unreviewed alarm rang, or -1
            ("output_alarm", "?"),
        ]
    )
    state["history_rows"] = [row.ctypes.data for row in state["history"]]
    state["y_address"] = state["y"].ctypes.data
    state["tiny"] = 1e-30
    return state
