"""Which parts of a band, though apart, are one transmission."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from robustbeam.channels._excerpts import Excerpts
from robustbeam.channels._pieces import USUAL_SKEW, Piece
from robustbeam.channels._sources import CLEAR_SNR, OTHER_SOURCE, Source, chained, mismatch
from robustbeam.estimation import MAIN_LOBE_BINS, occupied_band

# Mismatches are squared sines.
_SAME_SOURCE = 0.005  # Pieces further apart must match this well, beyond their noise and turning.
_MOST_MISMATCH = 0.5
_MISJUDGED_NOISE = 0.01  # The mismatch that errors in the channels' noise give at an SNR of 1.
_SPLATTER = 0.01  # of a source's power: the most that its keying or its peaks throw beside it
_LINE_BINS = 1.5 * MAIN_LOBE_BINS + 1  # A narrower part of a spectrum is a line.
_LINES_APART = 1 / 64  # of the band: lines and faint parts of one source lie this close
_TONES_APART = 1 / 4  # of the band: the widest shift between tones that take turns
_GUARD = 0.03  # of the narrower's width: the least gap between two stations' bands
_DEEP = 0.01  # of the weaker's density: the most that is left between two stations
# Of a source's density and width: anything fainter and narrower beside it is its own side lobe.
_LOBE_DENSITY, _LOBE_WIDTH = 1e-3, 1 / 3
# The correlation between two parts' powers over time that makes them one source's, and the same in
# standard deviations of chance.
_DEPENDENT, _DEPENDENT_SIGMAS = 0.1, 3.5


def join(pieces: Sequence[Piece], excerpts: Excerpts) -> list[Source]:
    """The sources, strongest first."""
    sources = chained(pieces)
    everything = np.zeros(excerpts.bins)  # The power of all sources in each bin.
    for piece in pieces:
        everything[piece.start : piece.stop] += piece.power
    while True:
        # Each joins one stronger source at most, so that a vague piece cannot bridge two.
        joined: list[Source] = []
        for source in sorted(sources, key=lambda source: -source.total):
            host = _find_host(source, joined, everything, excerpts)
            if host is None:
                joined.append(source)
            else:
                joined[host] = Source(joined[host].pieces + source.pieces)
        if len(joined) == len(sources):
            whole = [source for source in joined if source.is_whole(excerpts.bins)]
            return [source for source in whole if not _is_stray(source, whole, excerpts.bins)]
        sources = joined


def _find_host(
    source: Source, stronger: list[Source], everything: np.ndarray, excerpts: Excerpts
) -> int | None:
    candidates = []
    for index, host in enumerate(stronger):
        gap = max(host.start - source.stop, source.start - host.stop)
        if gap > _TONES_APART * excerpts.bins:
            continue
        theirs = host.nearest((source.low + source.high) / 2)
        ours = source.nearest(theirs.middle)
        apart = max(theirs.start - ours.middle, ours.middle - theirs.stop, 0)
        apart += (len(theirs.power) + len(ours.power)) / 4 * (len(host.trusted) > 1)
        turning = (2 * np.pi * USUAL_SKEW * apart / excerpts.bins) ** 2
        tolerance = _SAME_SOURCE + turning + _allowance(ours) + _allowance(theirs)
        tolerance = min(tolerance, _MOST_MISMATCH)
        if mismatch(ours, theirs, tolerance) < tolerance and not _share_bins(host, source):
            candidates.append((gap, index))
    alike = [stronger[index] for _, index in candidates]
    for _, index in sorted(candidates):
        if _are_one(stronger[index], source, alike, everything, excerpts):
            return index
    return None


def _allowance(piece: Piece) -> float:
    """The mismatch that noise seldom exceeds. It scatters most with few antennas."""
    return piece.scatter * (4 + 8 / (len(piece.signature) - 1)) + _MISJUDGED_NOISE / piece.snr**2


def _is_stray(source: Source, sources: list[Source], bins: int) -> bool:
    return _is_splatter(source, sources, bins) or _is_wrapped(source, sources, bins)


def _is_wrapped(source: Source, sources: list[Source], bins: int) -> bool:
    """Whether it is the lesser part of a signal that wraps round the ends of the band."""
    for ours, theirs in ((0, bins), (bins, 0)):
        for host in sources if ours in (source.start, source.stop) else []:
            if host.total > source.total and theirs in (host.start, host.stop):
                parts = source.nearest(ours), host.nearest(theirs)
                is_apart = host.start >= source.stop or source.start >= host.stop
                if is_apart and mismatch(*parts, OTHER_SOURCE) < OTHER_SOURCE:
                    return True
    return False


def _is_splatter(source: Source, sources: list[Source], bins: int) -> bool:
    """Whether it is faint, and only a mixture of much stronger sources beside it."""
    ours = max(source.pieces, key=lambda piece: piece.power.sum())
    if source.snr > CLEAR_SNR and ours.width:
        return False

    def gap(host: Source) -> float:  # The band's ends meet.
        apart = abs(((host.start + host.stop) / 2 - ours.middle + bins / 2) % bins - bins / 2)
        return apart - (host.stop - host.start) / 2

    hosts = [
        host
        for host in sources
        if source.total < _SPLATTER * host.total
        and gap(host) < host.stop - host.start + 2 * MAIN_LOBE_BINS
    ]
    nearest = sorted(hosts, key=gap)[: min(2, len(ours.signature) - 1)]
    if not nearest:
        return False
    span = np.linalg.qr(np.array([host.nearest(ours.middle).signature for host in nearest]).T)[0]
    outside = 1 - np.sum(np.abs(ours.signature.conj() @ span) ** 2)
    return bool(outside < min(OTHER_SOURCE / 2 + _allowance(ours), _MOST_MISMATCH))


def _share_bins(host: Source, source: Source) -> bool:
    """Whether the eigenvalues have counted them as two, over most of the weaker one."""
    shared = sum(
        ours.power[max(theirs.start - ours.start, 0) : theirs.stop - ours.start].sum()
        for ours in source.pieces
        for theirs in host.pieces
        if ours.width == theirs.width and theirs.stop > ours.start and ours.stop > theirs.start
    )
    return shared > source.total / 2


def _are_one(
    host: Source, source: Source, alike: list[Source], everything: np.ndarray, excerpts: Excerpts
) -> bool:
    """Whether two parts with one signature are one transmission, or two from one place."""
    gap = max(host.start - source.stop, source.start - host.stop)
    widths = [part.high - part.low for part in (host, source)]
    # A line between the two is a carrier, and they are its sidebands.
    facing = (host.nearest(source.low), source.nearest(host.low))
    has_line = any(np.ptp(occupied_band(piece.power)) <= _LINE_BINS for piece in facing)
    are_stations = not has_line and min(host.snr, source.snr) > CLEAR_SNR
    reach = max(host.stop - host.start, source.stop - source.start) / 2 + 2 * MAIN_LOBE_BINS
    if gap > (reach if are_stations else max(reach, _LINES_APART * excerpts.bins)):
        return _is_in_a_comb(host, source, alike) or _dependence(host, source, excerpts) < 0
    guard = max(host.low - source.high, source.low - host.high)
    is_lobe = source.snr < _LOBE_DENSITY * host.snr and widths[1] < _LOBE_WIDTH * widths[0]
    if not are_stations or guard < _GUARD * min(widths) or is_lobe:
        return True
    return _is_shallow(host, source, everything) or _dependence(host, source, excerpts) != 0


def _is_shallow(host: Source, source: Source, everything: np.ndarray) -> bool:
    """Whether the valley between them is no deeper than those in speech or in a fading channel."""
    both = Source(host.pieces + source.pieces)
    start, stop = int(min(host.high, source.high)), int(max(host.low, source.low)) + 1
    valley = both.power[start - both.start : stop - both.start]
    peak = min(host.power.max(), source.power.max())
    is_hidden = (valley == 0) & (everything[start:stop] > _DEEP * peak)
    return bool(valley.min(where=~is_hidden, initial=peak) > _DEEP * peak)


def _is_in_a_comb(host: Source, source: Source, alike: list[Source]) -> bool:
    """Whether it is a line, evenly spaced with two others, as modulation by a tone gives."""
    if source.high - source.low > _LINE_BINS:
        return False
    ours = (source.low + source.high) / 2
    theirs = np.array([piece.middle for piece in host.pieces])
    others = np.array([piece.middle for each in alike for piece in each.pieces])
    others = others[(np.abs(others - theirs[:, None]) > 1).any(axis=0) | (len(theirs) > 1)]
    return bool(np.any(np.abs(2 * theirs[:, None] - ours - others) < 0.5))


def _dependence(first: Source, second: Source, excerpts: Excerpts) -> int:
    """1 if their powers rise and fall together, -1 if they take turns, else 0."""
    if not len(excerpts.spectra):
        return 0
    spectra = []
    for source in (first, second):
        start, stop = int(source.low), int(np.ceil(source.high))
        spectra.append(excerpts.beam(start, source.weights(start, stop)))
    fewest, most = sorted(each.shape[1] for each in spectra)
    a, b = (np.abs(excerpts.in_time(each, 2 * most)) ** 2 for each in spectra)
    # Compressed, so that a few loud syllables do not decide alone.
    a, b = (each / (each + each.mean() + np.finfo(np.float32).tiny) for each in (a, b))
    a, b = a - a.mean(), b - b.mean()
    correlation = np.sum(a * b) / np.sqrt(np.sum(a**2) * np.sum(b**2) + np.finfo(float).tiny)
    # Speech swells slowly, so chance is judged from blocks that were not at the same time.
    products = (a @ b.T).astype(float)
    chance = (np.sum(products**2) - np.sum(products.diagonal() ** 2)) / max(len(a) - 1, 1)
    sure = products.trace() ** 2 > _DEPENDENT_SIGMAS**2 * chance
    return (
        int(np.sign(correlation)) if sure and abs(correlation) > _DEPENDENT * fewest / most else 0
    )
