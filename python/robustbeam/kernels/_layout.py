"""The fields of the self-tuned kernel's record. Outside kernels, only `_tracker` touches them."""

from typing import Any, NamedTuple

from robustbeam._checks import MAX_CHANNELS
from robustbeam.kernels._records import new_record, record_dtype, vector_dtype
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
_ODD_LINE = 4  # complex128 numbers. Rows of an odd number of cache lines share no cache set.
_ROOM = MAX_CHANNELS + _ODD_LINE  # Memory that is never touched costs nothing.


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


def _common_fields(channels: int) -> list[tuple]:
    """All that a refit, a start or a solve touches."""
    vector = vector_dtype(channels, "c8")
    return [
        ("channels", "i8"),
        # The recursion, on z. `d` serves the solvers; `g` the conjugate gradient.
        *((name, vector) for name in ("w", "g", "d")),
        ("criterion", "i8"),
        ("iterates", "?"),  # or else a solver provides w
        ("z_offset", vector),  # T offset
        ("look", vector),  # T steering, scaled to unit length
        ("spread", vector),  # the uncertainty set's half-axes, on the same scale
        ("anchor", vector),  # T signature
        ("rest", vector),  # where w settles along directions that the snapshots leave alone,
        ("hold", vector),  # and how firmly, as a share of R
        ("weights", "c8", (channels,)),  # T^H w, scaled to unit response
        # Addresses, of what has a layout for each number of channels.
        *((name, "i8", (channels,)) for name in ("R_columns", "T_columns", "history_rows")),
        ("history_length", "i8"),
        # What is usual for a tile.
        ("input_band", "f8", (2,)),  # least and most power of z,
        ("output_band", "f8", (2,)),  # and of y
        ("most_dispersion", "f8"),  # kurtosis − 1 of y
        # The clock counts adapted snapshots in whole tiles.
        ("clock", "i8"),
        ("failed_at", "i8"),  # since when the weights have had to be fitted anew,
        ("failed_before", "i8"),  # and the time before that
        ("refit_from", "i8"),
        ("refit_at", "i8"),
        ("refit_length", "i8"),
        ("longest_refit", "i8"),
        ("must_refit", "?"),  # whatever that gives: the whitening no longer suits the input
        ("need", "i8"),
        ("starts", "i8"),  # how often the recursion has been started
        *((name, "i8" if kind is int else "f8") for name, kind in Rules.__annotations__.items()),
        # The target, in the antennas' coordinates.
        ("live", "u1", (channels,)),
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
        ("basis", "c16", (channels, _ROOM)),  # U, with zeros for dead channels
        ("values", "f8", (channels,)),  # Λ
        ("steering", "c16", (channels,)),
        ("epsilon", "f8"),
        ("loading", "f8"),
        ("lock_loading", "f8"),
        ("first_weights", "c16", (channels,)),
        ("first_power", "f8"),  # mean |y|⁴ / mean |y|² with them
        # The cone program of `_cone.py`, over the first `size` of U's columns.
        ("size", "i8"),
        ("covariance", "c16", (channels, _ROOM)),  # its R, and a refit's
        *(
            (name, "c16", (channels,))
            for name in ("cone_d", "cone_a", "cone_w", "rotated_d", "rotated_a")
        ),
        *((name, "f8") for name in ("cone_epsilon", "cone_delta", "log_loading")),
        ("is_solved", "?"),
        # Workspace.
        ("window", "c16", (channels, _longest_refit(_ROOM) + _ODD_LINE)),
        ("outputs", "c16", (1, _longest_refit(_ROOM))),
        ("trial_basis", "c16", (channels, _ROOM)),
        ("trial_values", "f8", (channels,)),
        ("order", "i8", (channels,)),
        *((name, "c16", (channels,)) for name in ("rotated", "correlation", "present")),
        *((name, "c16", (channels,)) for name in ("by_variance", "by_modulus")),
    ]


def _longest_refit(channels: int) -> int:
    return max(_LONGEST_REFIT, REFIT_GROWTH * refit_length(channels)) + TILE


# Every state begins with these fields, so a kernel that takes just them is compiled only once.
COMMON = record_dtype(_common_fields(_ROOM))


def new_workspace() -> Any:
    """A zeroed record of just those."""
    return new_record(_common_fields(_ROOM))


def new_state(channels: int) -> Any:
    """A zeroed state. Snapshots are whitened as z = T (x − offset), where T = Λ^-½ U^H."""
    vector, tile = vector_dtype(channels, "c8"), vector_dtype(TILE, "c8")
    fields: list[tuple] = [
        ("R", vector, (channels,)),
        ("stride", "f4"),  # μ − η
        ("tiny", "f4"),  # keeps divisors off zero
        ("forgetting", "f4"),  # μ over a whole tile
        ("T", vector, (channels,)),
        # The output, y = weights^H x − bias.
        ("response", "c8"),  # w^H anchor
        ("bias", "c8"),  # weights^H offset
        ("rows", "i8", (channels,)),  # addresses of the input
        ("has_dead", "?"),
        ("bad_samples", "i8"),
        ("suspects", "i8"),  # the last tile's impulses, which count unless a change follows
        ("learnt_until", "i8"),  # where in this input the weights last changed
        # The tile being gathered, which ends the history.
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
        # Reviews.
        ("changed_at", "i8"),  # the first unusual tile that no review has seen
        ("review_at", "i8"),
        ("affordable_at", "i8", (3,)),  # the earliest review, for each need
        ("coped_at", "i8"),  # when that was last COPING
        ("review_is_due", "?"),
        ("stop_at", "i8"),  # when to return to Python in any case,
        ("solve_every", "i8"),  # or else to solve, and then again after so many snapshots
        ("solved_at", "i8"),
        # The addresses of the kernels that it calls.
        *((name, "i8") for name in ("refit_kernel", "start_kernel")),
        ("solve_kernels", "i8", (3,)),
        ("history", "c8", (channels, history_length(channels) + HISTORY_PADDING)),
    ]
    state = new_record(_common_fields(channels) + fields, _common_fields(_ROOM))
    state["channels"], state["history_length"] = channels, history_length(channels)
    state["history_rows"] = [row.ctypes.data for row in state["history"]]
    for name in ("R", "T"):
        state[f"{name}_columns"] = [column.ctypes.data for column in state[name]["values"]]
    state["y_address"] = state["y"]["values"].ctypes.data
    state["refit_length"], state["longest_refit"] = refit_length(channels), _longest_refit(channels)
    state["tiny"] = 1e-30
    return state
