"""The fields of the self-tuned kernel's record. Outside kernels, only `_tracker` touches them."""

from typing import Any, NamedTuple

from robustbeam.kernels._records import new_record, vector_dtype
from robustbeam.kernels._sizes import TILE, history_length, refit_length

# What the recursion minimises.
NOTHING, VARIANCE, MODULUS = range(3)
# How much the kernel needs a review.
COPING, ROUTINE, URGENT = range(3)
NEVER = 1 << 62  # on the kernel's clock
HISTORY_PADDING = 8  # samples, which keep the history's rows from competing for one cache set

# Each refit of a change takes this many times the snapshots of the one before.
REFIT_GROWTH = 2
_LONGEST_REFIT = 512  # snapshots, unless the second refit needs more


class Rules(NamedTuple):
    """The thresholds that the kernel applies by itself. `tracking` sets and explains them."""

    failure_ratio: float
    alarm_ratio: float
    lock_kurtosis: float
    gap_share: float
    collapse_share: float
    strong: float
    farthest: float
    shortest_window: int
    patience: int


def new_state(channels: int) -> Any:
    """A zeroed state. Snapshots are whitened as z = T (x − offset), where T = Λ^-½ U^H."""
    vector, tile = vector_dtype(channels, "c8"), vector_dtype(TILE, "c8")
    longest_refit = max(_LONGEST_REFIT, REFIT_GROWTH * refit_length(channels)) + TILE
    state = new_record(
        [
            # The recursion, on z. `d` serves the solvers; `g` the conjugate gradient.
            ("R", vector, (channels,)),
            *((name, vector) for name in ("w", "g", "d")),
            ("stride", "f4"),  # μ − η
            ("tiny", "f4"),  # keeps divisors off zero
            ("forgetting", "f4"),  # μ over a whole tile
            ("criterion", "i8"),
            ("iterates", "?"),  # or else a solver provides w
            ("T", vector, (channels,)),
            ("z_offset", vector),  # T offset
            ("look", vector),  # T steering, scaled to unit length
            ("spread", vector),  # the uncertainty set's half-axes, on the same scale
            ("anchor", vector),  # T signature
            ("rest", vector),  # where w settles along directions that the snapshots leave alone,
            ("hold", vector),  # and how firmly, as a share of R
            # The output, y = weights^H x − bias.
            ("response", "c8"),  # w^H anchor
            ("weights", "c8", (channels,)),  # T^H w, scaled to unit response
            ("bias", "c8"),  # weights^H offset
            ("rows", "i8", (channels,)),  # addresses of the input
            ("bad_samples", "i8"),
            ("suspects", "i8"),  # the last tile's impulses, which count unless a change follows
            ("learnt_until", "i8"),  # where in this input the last tile learnt from ended
            # What is usual for a tile.
            ("input_band", "f8", (2,)),  # least and most power of z,
            ("output_band", "f8", (2,)),  # and of y
            ("most_dispersion", "f8"),  # kurtosis − 1 of y
            # The tile being gathered, which ends the history.
            ("history", "c8", (channels, history_length(channels) + HISTORY_PADDING)),
            ("history_rows", "i8", (channels,)),
            ("z", vector, (TILE,)),
            ("y", tile),
            ("y_address", "i8"),
            ("weight", tile),  # of each snapshot in R, as the real part,
            ("target", tile),  # and the conjugate of its factor in d
            ("gathered", "i8"),
            ("adapt_every", "i8"),
            ("frozen", "?"),
            ("stands_by", "?"),  # and so learns from few tiles, unless its weights have just failed
            ("skip", "i8"),  # snapshots before the next adapted one
            # The clock counts adapted snapshots in whole tiles.
            ("clock", "i8"),
            ("changed_at", "i8"),  # the first unusual tile that no review has seen
            ("failed_at", "i8"),  # since when the weights have had to be fitted anew,
            ("failed_before", "i8"),  # and the time before that
            ("refit_from", "i8"),
            ("refit_at", "i8"),
            ("refit_length", "i8"),
            ("must_refit", "?"),  # whatever that gives: the whitening no longer suits the input
            ("review_at", "i8"),
            ("need", "i8"),
            ("affordable_at", "i8", (3,)),  # the earliest review, for each need
            ("review_is_due", "?"),
            ("stop_at", "i8"),  # when to return to Python in any case
            ("starts", "i8"),  # how often the recursion has been started
            # The target, in the antennas' coordinates.
            ("live", "u1", (channels,)),
            ("has_dead", "?"),
            ("offset", "c8", (channels,)),
            ("signature", "c16", (channels,)),  # that the output has unit response to
            ("allowance", "f8"),  # for its error, as ε / ‖signature‖
            ("same_source", "f8"),  # the distance within which a source is the one being received
            ("has_modulus", "?"),
            ("is_clean", "?"),
            ("wanted_power", "f8"),  # at the output
            ("reviewed_ceiling", "f8"),  # of `output_band`
            # What the recursion was last started from, or is about to be.
            ("must_start", "i8"),  # from so many snapshots
            ("basis", "c16", (channels, channels)),  # U, with zeros for dead channels
            ("values", "f8", (channels,)),  # Λ
            ("steering", "c16", (channels,)),
            ("epsilon", "f8"),
            ("loading", "f8"),
            ("drift_loading", "f8"),  # of a lock
            ("first_weights", "c16", (channels,)),
            ("first_power", "f8"),  # mean |y|⁴ / mean |y|² with them
            # A refit's workspace.
            ("window", "c16", (channels, longest_refit)),
            ("outputs", "c16", (1, longest_refit)),
            ("trial_basis", "c16", (channels, channels)),
            ("trial_values", "f8", (channels,)),
            ("order", "i8", (channels,)),
            *((name, "c16", (channels,)) for name in ("rotated", "correlation", "present")),
            *((name, "c16", (channels,)) for name in ("by_variance", "by_modulus")),
            *(
                (name, "i8" if kind is int else "f8")
                for name, kind in Rules.__annotations__.items()
            ),
        ]
    )
    state["history_rows"] = [row.ctypes.data for row in state["history"]]
    state["y_address"] = state["y"]["values"].ctypes.data
    state["refit_length"] = refit_length(channels)
    state["tiny"] = 1e-30
    return state
