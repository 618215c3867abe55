"""The cleaner's sizes, and how its state lies in memory.

A *group* is four bins, and has a lane. A *block* is sixteen groups. A *step* is a few frames, for
which the weights stay the same. A *slot* is many steps, and a *tile* is one group during one slot.
A Hermitian matrix is *packed*: its lower triangle, row by row. All sizes are data, so one compiled
kernel serves every array and every setting.
"""

from typing import Any, NamedTuple

import numpy as np

from robustbeam.kernels._lanes import BLOCK, GROUP, LANES

# Bins and frames overlap, so a cell is worth only this share of an independent snapshot.
INDEPENDENT = 0.6
STEPS_AROUND = 3  # A neighbourhood is its own step, the one before and the one after.
STRETCH = 8  # blocks whose neighbourhoods fit in the first cache
FRAMES_IN_CACHE = 4  # of a block, in double precision


class CleanerSizes(NamedTuple):
    """The cleaner's settings, in the kernel's units."""

    antennas: int
    bins: int  # a multiple of BLOCK
    frames: int  # in a step
    reach: int  # A neighbourhood is so many groups to either side; at most a block.
    lead: int  # steps by which the output lags the input; at least one
    first: int  # steps from which a floor is first found
    spacing: int  # steps from one slot to the next
    length: int  # steps of a slot that are measured
    slots: int  # that are remembered
    stride: int  # The floor is found after every so many.
    wide: int  # What covers so many groups is floor. Zero if width does not count.
    smoothing: float  # groups over which the floor is first averaged; zero if duration counts

    @property
    def groups(self) -> int:
        return self.bins // GROUP

    @property
    def step(self) -> int:
        """In samples."""
        return self.frames * self.bins // 2

    def arrays(self) -> dict[str, tuple[tuple[int, ...], Any]]:
        """The shape and type of each array that the record points to."""
        m, blocks, groups = self.antennas, self.bins // BLOCK, self.groups
        packed, depth = m * (m + 1) // 2, self.lead + 2
        return {
            # What the combiner keeps of the last steps.
            "products": ((depth, blocks, packed, 2, LANES), "f4"),
            "band": ((packed, 2, STRETCH + 2, LANES), "f4"),
            "loudness": ((2, groups), "f8"),
            "heard": ((m, LANES), "f4"),
            # The open slot, and the tiles of the last ones.
            "sums": ((blocks, packed, 2, LANES), "f8"),
            "latest": ((blocks, packed, 2, LANES), "f8"),  # the last sums, while frozen
            "tiles": ((self.slots, blocks, packed, 2, LANES), "f8"),
            "volumes": ((self.slots, groups), "f8"),
            "shares": ((self.slots, groups), "f8"),
            "counts": ((self.slots,), "f8"),
            # The floor, and what follows from it.
            "floor": ((blocks, packed, 2, LANES), "f8"),
            "levels": ((groups,), "f8"),
            "whitener": ((blocks, m, m, 2, LANES), "f4"),
            "nulls": ((groups,), "f4"),
            "excess": ((groups,), "f8"),
            "quietness": ((m, LANES), "f8"),
            # Room to work in.
            "snapshots": ((FRAMES_IN_CACHE, m, 2, BLOCK), "f8"),
            "matrices": ((5, m, m, 2, LANES), "f8"),
            "vectors": ((3, m, 2, LANES), "f8"),
            "inverses": ((2 * packed, groups), "f8"),
            "line": ((2 * groups + 2 * packed,), "f8"),
        }

    def memory(self) -> int:
        """In bytes, with the filter bank's frames."""
        sizes = [np.prod(s, dtype=float) * np.dtype(t).itemsize for s, t in self.arrays().values()]
        spectra = (self.antennas + 2) * (self.frames + 1) * (self.lead + 1)
        return int(sum(sizes)) + 8 * spectra * self.bins


COUNTS = (
    *CleanerSizes._fields[:-1],
    *("groups", "blocks", "packed"),
    *("spectra", "silent", "out"),  # the filter bank's addresses
    "ring",  # steps that its spectra hold
    "row",  # blocks from one spectrum to the next
    "now",  # steps so far
    "slot",  # the open one
    "clock",  # steps since it opened
    "measured",  # steps in its sums
    "due",  # the clock at which it closes
    "early",  # The floor is also found when so many are measured, which then grows; or zero.
    "steady",  # steps since the input last leapt up across the band
    "silent_channels",  # a bit for each
    "reference",  # the antenna whose level and phase the output has
    "skipped",  # steps that are still to be left out
    "is_asked",  # to find the floor at once
    "has_floor",
    "is_frozen",
)
FACTORS = (
    "smoothing",
    "stretch",  # the factor on it that suits the band
    "chance",  # the largest eigenvalue that noise alone gives a neighbourhood
)
