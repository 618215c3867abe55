"""What is on the air: the numbered signals of a band."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.arrays import Array
from robustbeam.channels.scanning._bearings import Bearing, Compass, find_bearing
from robustbeam.channels.scanning._bins import Bins, split_bins
from robustbeam.channels.scanning._bursts import find_bursts
from robustbeam.channels.scanning._centre import settle_centre
from robustbeam.channels.scanning._gain_steps import steady_parts
from robustbeam.channels.scanning._joining import join
from robustbeam.channels.scanning._pieces import SteeringAt, find_pieces
from robustbeam.channels.scanning._sources import Source
from robustbeam.channels.scanning._survey import Survey, survey
from robustbeam.channels.scanning._timing import measure_time_on
from robustbeam.channels.scanning._turns import find_turns
from robustbeam.channels.scanning._warnings import input_warnings, signal_warnings
from robustbeam.estimation import relative_noise

_POOLING = 8  # Each search for weaker, wider signals pools this many times more bins.
_TONE_BINS = 3.7  # The occupied bandwidth that the window gives a tone.
_DEAF = 0.01  # of the usual power of every clear signal: such a channel has no antenna.
_CLEAR_SNR = 100.0  # A fainter signal cannot show that a channel lacks it.


@dataclass(frozen=True)
class Signal:
    """One source's transmission. Frequencies are in cycles a sample, from the centre."""

    number: int
    offset: float  # of the middle of its band
    bandwidth: float  # round 99% of its power, and no less than one bin
    power_db: float  # at one antenna, while it is on
    snr_db: float  # likewise, over the noise in its band
    time_on: float  # from 0 to 1
    signature: np.ndarray  # (M,) its steering vector at its middle: norm √M, 0 on dead channels
    bearing: Bearing | None  # None without a geometry


@dataclass(frozen=True)
class Scan:
    signals: list[Signal]  # from the lowest frequency up; on one channel, the strongest first
    samples: int
    width: float  # the share of the band that was searched
    spectrum: np.ndarray  # (F,) each bin's power at one antenna, less DC offsets; 0 Hz at F // 2
    noise: np.ndarray  # (F,) likewise
    notes: list[str]
    warnings: list[str]


def find_signals(
    chunks: Iterable[np.ndarray | None],
    array: Array | None = None,
    *,
    sample_rate: float | None = None,
    elevation: float = 0.0,
    count: int | None = None,
    width: float = 1.0,
    centred: bool = True,
) -> Scan:
    """Read a band once, and list its signals.

    Parameters
    ----------
    chunks : iterable of (M, n) complex
        Without the array's delays. A None among them is a break in time.
    array : Array, optional
        Gives the signals their bearings at `elevation`. With `sample_rate`, one in metres is
        steered at each signal's own frequency.
    count : int, optional
        How many signals to list. By default they are counted.
    width : float
        The share of the band, round its centre, in which to look.
    centred : bool
        Whether the centre is the receiver's. If not, a constant is surely a carrier.
    """
    if count is not None and count < 1:
        raise RobustbeamError(f"A scan can find 1 source or more, not {count}.")
    compass = None if array is None else Compass(array, elevation, sample_rate)
    whole = survey(chunks)
    parts = steady_parts(whole)
    scan, *others = (_scan(part, compass, count, width, centred) for part in parts)
    signals = scan.signals
    for other in others if count is None else []:
        signals += [s for s in other.signals if not any(_share_a_channel(s, t) for t in signals)]
    if parts[0] is not whole:
        scan.warnings.append(
            "The gain of some channels steps against the others. Each signal is measured between "
            "steps, and a rare one may be missed. Turn automatic gain control off."
        )
    if percent := int(100 * whole.static):
        scan.notes.append(
            f"Impulses such as static crashes spoil {percent}% of the time, which is left out."
        )
    signals = _numbered(signals)
    scan.warnings.extend(signal_warnings({signal.number: signal.bearing for signal in signals}))
    return dataclasses.replace(scan, signals=signals)


def _scan(
    seen: Survey, compass: Compass | None, count: int | None, width: float, centred: bool
) -> Scan:
    """Its signals are not numbered yet."""
    size, spectrum = len(seen.covariances), np.einsum("fmm->fm", seen.covariances).real.mean(axis=1)
    # From here on the channels have equal noise, or the loudest would make all signatures alike.
    shape = relative_noise(seen.covariances, seen.snapshots)
    seen = seen.divided(np.sqrt(np.median(shape, axis=0)))

    def offset_at(position: float) -> float:
        return (position - 0.5 - size // 2) / size

    def steering(position: float) -> np.ndarray | None:
        return None if compass is None else compass.steering(offset_at(position), seen)

    bins, sources = _find_sources(seen, shape / seen.gains**2, steering)
    sources, notes = settle_centre(
        sources, seen, bins.noise[size // 2], steering(size // 2 + 0.5), centred
    )
    sources = [
        s for s in sources if offset_at(s.high) > -width / 2 and offset_at(s.low) < width / 2
    ]
    warnings = [] if compass is None else compass.warnings()
    if count is not None:
        sources, remarks = _as_many_as(count, sources, seen, bins, steering)
        warnings += remarks
    heard = _hearing_channels(sources, len(seen.live))
    signals = []
    for source in sources:
        middle = (source.low + source.high) / 2
        bearing = None
        if (waves := steering(middle)) is not None:
            covariance = seen.covariances[int(source.low) : int(source.high) + 1].sum(axis=0)
            bearing = find_bearing(source.nearest(middle), covariance, waves, heard)
        signals.append(_measured(source, seen, bins.noise, offset_at(middle), bearing))
    warnings += input_warnings(seen, bins, heard)
    noise = np.mean(bins.noise * seen.gains**2, axis=1)
    return Scan(signals, seen.samples, width, spectrum, noise, notes, warnings)


def _find_sources(
    seen: Survey, shape: np.ndarray, steering: SteeringAt
) -> tuple[Bins, list[Source]]:
    """`shape` is (F, M): the channels' noise, up to a factor for each bin."""
    bins, left = split_bins(seen.covariances, shape, seen.snapshots)
    turns, taken, covariances = find_turns(seen, bins)
    if turns:
        shape = relative_noise(covariances, seen.snapshots)
        bins, left = split_bins(covariances, shape, seen.snapshots)
    faint, _ = find_bursts(seen, bins.noise, ~taken * (len(seen.live) - bins.counts))
    # A frame is too coarse a measure of time for a short burst, so these are timed later.
    faint = [dataclasses.replace(piece, time_on=None) for piece in faint]
    width = 1
    while width < len(shape):
        width = min(width * _POOLING, len(shape))
        pooled, left = split_bins(left, shape, seen.snapshots, width)
        faint += find_pieces(pooled, seen.excerpts, steering)
    pieces = [piece.beside(bins) for piece in faint]
    return bins, join([*pieces, *turns, *find_pieces(bins, seen.excerpts, steering)], seen.excerpts)


def _as_many_as(
    count: int, sources: list[Source], seen: Survey, bins: Bins, steering: SteeringAt
) -> tuple[list[Source], list[str]]:
    """The strongest `count`. If there are fewer, the whole band is split into that many."""
    if len(sources) >= count:
        more = len(sources) - count
        strongest = sorted(sources, key=lambda source: -source.total)[:count]
        return strongest, [f"{more} weaker signal(s) are not listed."] * (more > 0)
    shortfall = f"Only {len(sources)} of the {count} sources asked for stand out of the noise."
    if count >= len(seen.live):
        return sources, [shortfall]
    whole, _ = split_bins(seen.covariances, bins.noise, seen.snapshots, len(bins.noise), count)
    pieces = find_pieces(whole, seen.excerpts, steering)
    remark = f"{shortfall} The band was split into {count} as a whole, so some may be noise."
    return [Source([piece]) for piece in pieces], [remark]


def _hearing_channels(sources: list[Source], channels: int) -> np.ndarray:
    """(M,) false for a channel that has only its own noise."""
    powers = np.abs([s.main.signature for s in sources if s.snr > _CLEAR_SNR]) ** 2
    if not len(powers) or channels < 3:
        return np.ones(channels, bool)
    return np.any(powers > _DEAF * np.median(powers, axis=1, keepdims=True), axis=0)


def _measured(
    source: Source, seen: Survey, noise: np.ndarray, offset: float, bearing: Bearing | None
) -> Signal:
    size, channels = noise.shape
    extent = source.high - source.low
    # The window widens everything, but not beyond the band's ends.
    bins = extent if extent > 0.95 * size else np.sqrt(max(extent**2 - _TONE_BINS**2, 1))
    time_on, power = measure_time_on(source, seen, noise)
    response = source.nearest((source.low + source.high) / 2).signature * seen.gains
    power *= (bearing.gain if bearing else 1) * np.mean(np.abs(response) ** 2)
    floor = np.median(noise[int(source.low) : int(source.high) + 1] @ seen.gains**2) / channels
    signature = np.zeros(channels + len(seen.dead), complex)
    signature[seen.live] = response / np.linalg.norm(response)
    signature *= np.sqrt(len(signature)) * np.exp(-1j * np.angle(signature[seen.live[0]]))
    power_db, snr_db = (10 * np.log10([power, power / (floor * bins)])).tolist()
    return Signal(0, offset, float(bins / size), power_db, snr_db, time_on, signature, bearing)


def _share_a_channel(first: Signal, second: Signal) -> bool:
    return abs(first.offset - second.offset) < min(first.bandwidth, second.bandwidth) / 2 + 1e-3


def _numbered(signals: list[Signal]) -> list[Signal]:
    """Two whose middles nearly agree go by strength, so that chance cannot swap them."""
    channels: list[list[Signal]] = []
    for signal in sorted(signals, key=lambda signal: signal.offset):
        first = channels[-1][0] if channels else None
        if first and signal.offset - first.offset < min(first.bandwidth, signal.bandwidth) / 4:
            channels[-1].append(signal)
        else:
            channels.append([signal])
    ordered = [s for each in channels for s in sorted(each, key=lambda s: -s.power_db)]
    return [dataclasses.replace(signal, number=k) for k, signal in enumerate(ordered, 1)]
