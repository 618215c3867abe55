"""The sizes that the self-tuned kernel and its callers must agree on, in adapted snapshots."""

TILE = 32  # between two updates of the output's weights

# A noise-like signal leaks 1/N of its power for each jammer that is nulled from N snapshots.
_LONGEST_HISTORY, _SHORTEST_HISTORY = 1 << 15, 1 << 13
_HISTORY_SAMPLES = 1 << 19  # of all channels together, so that large arrays stay small and quick
# Weights from this many snapshots a channel are within about 1 dB of the best (Reed, Mallett and
# Brennan, "Rapid convergence rate in adaptive arrays", 1974).
_SNAPSHOTS_A_CHANNEL = 4


def history_length(channels: int) -> int:
    """How many snapshots are kept for reviews: a power of two."""
    fitting = _HISTORY_SAMPLES >> (channels - 1).bit_length()
    return min(max(fitting, _SHORTEST_HISTORY), _LONGEST_HISTORY)


def refit_length(channels: int) -> int:
    """How many snapshots the first weights after a change are fitted to: whole tiles."""
    return -(-_SNAPSHOTS_A_CHANNEL * channels // TILE) * TILE
