"""From a signal's width and duration to the sizes that the kernel works with.

Times are in *symbols*, the inverse of the signal's width, so all scales with that one setting.
"""

import math

from robustbeam import kernels
from robustbeam._errors import RobustbeamError
from robustbeam._quantities import format_frequency

_BINS_A_WIDTH = 16  # With fewer, loud stations leak into the gaps that show the floor.
_BINS_IN_CACHE, _LEAST_BINS_A_WIDTH = 8192, 10  # Beyond so many, each bin costs more time.
_FEWEST_BINS = 128  # so that nulls follow channels that differ across the band
_NEIGHBOURHOOD = 200  # symbols. A weak signal needs so many for its weights; ADS-B has 240.
_FEWEST_FRAMES = 2  # in a step, or the weights would take longer than all else
# A tile's covariance needs so many cells for each antenna: at the start, and from then on.
_FIRST_CELLS, _FEWEST_CELLS = 4, 12

# What covers this many widths with no gap is floor. So is what covers this share of the band,
# since a receiver's filter hides the rest, unless that is under so many widths.
_WIDE, _WIDE_SHARE, _NARROWEST_WIDE = 10, 0.7, 2
_SLOT, _SLOTS = 1000, 16  # symbols in which to see what is wide, and how many such are averaged
_SMOOTHING = 1.0  # widths to either side over which the floor is averaged at first

_SLOTS_IN_LONGEST = 28
_SPARE_SLOTS = 4  # two that a signal only touches, and two that are then still empty
_CELLS_BETWEEN_FLOORS = 400  # To find the floor more often would take longer than all else.
_LONGEST_TILE = 2000  # symbols. In a busy band, longer ones would never be empty.
_WIDTHS_TO_TELL_WIDE = 8  # In a narrower band, a short signal's skirts could pass for wide.

_MOST_BYTES = 1 << 30
_MOST_WIDTHS = 1 << 16


def choose_sizes(
    antennas: int, sample_rate: float, signal_width: float, longest: float | None
) -> kernels.CleanerSizes:
    """Raises RobustbeamError if they would need too much memory."""
    widths = max(sample_rate / signal_width, 1)
    lasting = None if longest is None else longest * sample_rate
    sizes = _sizes(antennas, min(widths, _MOST_WIDTHS), lasting)
    if widths > _MOST_WIDTHS or sizes.memory() > _MOST_BYTES:
        most = float(_MOST_WIDTHS)
        while _sizes(antennas, most, lasting).memory() > _MOST_BYTES:
            most /= 2
        raise RobustbeamError(
            f"A signal_width of {format_frequency(signal_width)} at "
            f"{format_frequency(sample_rate, 'S/s')} would need over {_MOST_BYTES >> 30} GB with "
            f"{antennas} antennas. Make it {format_frequency(math.ceil(sample_rate / most))} or "
            "more, or tune to a narrower band first."
        )
    return sizes


def sizes_for_noise(sizes: kernels.CleanerSizes) -> kernels.CleanerSizes:
    """With these, all of the input is one slot, and all of it is floor."""
    endless = 1 << 60
    return sizes._replace(first=endless, spacing=endless, length=endless, slots=1, wide=1)


def fewest_steps(sizes: kernels.CleanerSizes) -> int:
    """For a floor that is worth holding."""
    return math.ceil(_FEWEST_CELLS * sizes.antennas / (sizes.frames * kernels.GROUP))


def _sizes(antennas: int, widths: float, longest: float | None) -> kernels.CleanerSizes:
    """`widths` is the band's, and so also the samples in a symbol. `longest` is in samples."""
    wanted = min(_BINS_A_WIDTH * widths, max(_BINS_IN_CACHE, _LEAST_BINS_A_WIDTH * widths))
    bins = _fast_bins(max(wanted, _FEWEST_BINS))
    groups = bins // kernels.GROUP
    width = groups / widths
    frames = max(round(_NEIGHBOURHOOD * widths / kernels.STEPS_AROUND / (bins / 2)), _FEWEST_FRAMES)
    step, cells = frames * bins // 2, frames * kernels.GROUP
    first, fewest = (math.ceil(n * antennas / cells) for n in (_FIRST_CELLS, _FEWEST_CELLS))
    wide = min(max(min(_WIDE * width, _WIDE_SHARE * groups), _NARROWEST_WIDE * width), groups)
    if longest is None:
        spacing = length = max(round(_SLOT * widths / step), fewest)
        slots, smoothing = _SLOTS, _SMOOTHING * width
    else:
        spacing = max(math.ceil(longest / _SLOTS_IN_LONGEST / step), fewest)
        length = min(spacing, max(round(_LONGEST_TILE * widths / step), fewest))
        slots = math.ceil(longest / (spacing * step)) + _SPARE_SLOTS
        smoothing = 0.0
        wide = wide if widths >= _WIDTHS_TO_TELL_WIDE else 0
    reach = groups // 2 if width > _WIDE_SHARE * groups else max(round((width - 1) / 2), 1)
    stride = 1 if wide else math.ceil(_CELLS_BETWEEN_FLOORS / (spacing * cells))
    timing = (max(1, first if wide else first - 1), first, spacing, length, slots, stride)
    return kernels.CleanerSizes(antennas, bins, frames, reach, *timing, round(wide), smoothing)


def _fast_bins(wanted: float) -> int:
    """The nearest whole number of blocks that is a power of two, or three or five times one."""
    fast = (kernels.BLOCK * odd << shift for odd in (1, 3, 5) for shift in range(16))
    return min(fast, key=lambda bins: abs(math.log(bins / wanted)))
