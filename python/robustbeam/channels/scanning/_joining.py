"""Which parts of a band, though apart, are one transmission."""

from collections.abc import Sequence

import numpy as np

from robustbeam.channels.scanning._excerpts import Excerpts
from robustbeam.channels.scanning._pieces import Piece
from robustbeam.channels.scanning._sources import CLEAR_SNR, OTHER_SOURCE, Source, chained, mismatch
from robustbeam.estimation import MAIN_LOBE_BINS, occupied_band

# Mismatches are squared sines.
_SAME_SOURCE = 0.005  # Pieces further apart must match this well, beyond their noise and turning.
_MOST_MISMATCH = 0.5  # However vague a signature is, it cannot match every other.
_CHANCE = 8.0  # times its scatter: the mismatch that noise seldom gives a signature
_USUAL_SKEW = 0.4  # Samples, between a receiver's channels or a signal's echoes.
_SPLATTER = 0.01  # of a source's power: the most that its keying or its peaks throw beside it
_LINE_BINS = 1.5 * MAIN_LOBE_BINS + 1  # A narrower part of a spectrum is a line.
_TONES_APART = 1 / 4  # of the band: the widest shift between tones that take turns
_DEEP = 0.01  # of the weaker's density: the most that is left between two stations
_DEPENDENT_SIGMAS = 3.5  # of chance: the correlation of two parts' powers that makes them one


def join(pieces: Sequence[Piece], excerpts: Excerpts) -> list[Source]:
    """The sources, strongest first."""
    sources = chained(pieces)
    while True:
        # Each joins one stronger source at most, so that a vague piece cannot bridge two.
        joined: list[Source] = []
        for source in sorted(sources, key=lambda source: -source.total):
            host = _find_host(source, joined, excerpts)
            if host is None:
                joined.append(source)
            else:
                joined[host] = Source(joined[host].pieces + source.pieces)
        if len(joined) == len(sources):
            break
        sources = joined
    kept = [source for source in joined if source.is_whole(excerpts.bins)]
    return [s for s in kept if not any(_is_thrown_off(s, host, excerpts.bins) for host in kept)]


def _find_host(source: Source, stronger: list[Source], excerpts: Excerpts) -> int | None:
    candidates = []
    for index, host in enumerate(stronger):
        gap = host.gap(source)
        if gap > _TONES_APART * excerpts.bins:
            continue
        theirs = host.nearest((source.low + source.high) / 2)
        ours = source.nearest(theirs.middle)
        apart = max(theirs.start - ours.middle, ours.middle - theirs.stop, 0)
        turning = (2 * np.pi * _USUAL_SKEW * apart / excerpts.bins) ** 2
        tolerance = _SAME_SOURCE + turning + _CHANCE * (ours.scatter + theirs.scatter)
        tolerance = min(tolerance, _MOST_MISMATCH)
        if mismatch(ours, theirs, tolerance) < tolerance:
            candidates.append((gap, index))
    alike = [stronger[index] for _, index in candidates]
    for _, index in sorted(candidates):
        if _are_one(stronger[index], source, alike, excerpts):
            return index
    return None


def _is_thrown_off(source: Source, host: Source, bins: int) -> bool:
    """Whether it is faint splatter beside the `host`, or its lesser part beyond the band's end."""
    is_splatter = source.snr < CLEAR_SNR and source.total < _SPLATTER * host.total
    reach = host.stop - host.start + 2 * MAIN_LOBE_BINS
    # The band's ends meet, so it lies on whichever side of the host is nearer.
    shift = min((0, -bins, bins), key=lambda shift: host.gap(source, shift))
    gap = host.gap(source, shift)
    wraps = shift and gap == 0 and source.total < host.total
    if not (wraps or (is_splatter and gap < reach)):
        return False
    theirs = host.nearest(source.main.middle + shift)
    return mismatch(source.nearest(theirs.middle - shift), theirs, OTHER_SOURCE) < OTHER_SOURCE


def _are_one(host: Source, source: Source, alike: list[Source], excerpts: Excerpts) -> bool:
    """Whether two parts with one signature are one transmission, or two from one place."""
    gap = host.gap(source)
    # A line between the two is a carrier, and they are its sidebands.
    facing = (host.nearest(source.low), source.nearest(host.low))
    has_line = any(np.ptp(occupied_band(piece.power)) <= _LINE_BINS for piece in facing)
    are_stations = not has_line and min(host.snr, source.snr) > CLEAR_SNR
    reach = max(host.stop - host.start, source.stop - source.start) / 2 + 2 * MAIN_LOBE_BINS
    if gap > reach:
        return _is_in_a_comb(host, source, alike) or _dependence(host, source, excerpts) < 0
    return not are_stations or _is_shallow(host, source) or _dependence(host, source, excerpts) != 0


def _is_shallow(host: Source, source: Source) -> bool:
    """Whether the valley between them is no deeper than those in speech or in a fading channel."""
    both = Source(host.pieces + source.pieces)
    start, stop = int(min(host.high, source.high)), int(max(host.low, source.low)) + 1
    valley = both.power[start - both.start : stop - both.start]
    peak = min(host.power.max(), source.power.max())
    return bool(valley.min(initial=peak) > _DEEP * peak)


def _is_in_a_comb(host: Source, source: Source, alike: list[Source]) -> bool:
    """Whether it is a line, evenly spaced with two others, as modulation by a tone gives."""
    if source.high - source.low > _LINE_BINS:
        return False
    ours = (source.low + source.high) / 2
    theirs = np.array([piece.middle for piece in host.pieces])
    others = np.array([piece.middle for each in alike for piece in each.pieces])
    return bool(np.any(np.abs(2 * theirs[:, None] - ours - others) < 0.5))


def _dependence(first: Source, second: Source, excerpts: Excerpts) -> int:
    """1 if their powers rise and fall together, -1 if they take turns, else 0."""
    if not len(excerpts.spectra):
        return 0
    spectra = []
    for source in (first, second):
        start, stop = int(source.low), int(np.ceil(source.high))
        spectra.append(excerpts.beam(start, source.weights(start, stop)))
    most = max(each.shape[1] for each in spectra)
    a, b = (np.abs(excerpts.in_time(each, 2 * most)) ** 2 for each in spectra)
    # Compressed, so that a few loud syllables do not decide alone.
    a, b = (each / (each + each.mean() + np.finfo(np.float32).tiny) for each in (a, b))
    a, b = a - a.mean(), b - b.mean()
    # Speech swells slowly, so chance is judged from blocks that were not at the same time.
    products = (a @ b.T).astype(float)
    chance = (np.sum(products**2) - np.sum(products.diagonal() ** 2)) / max(len(a) - 1, 1)
    together = products.trace()
    return int(np.sign(together)) if together**2 > _DEPENDENT_SIGMAS**2 * chance else 0
