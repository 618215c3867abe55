"""Raw IQ in which the channels take turns, a block of samples each, as in blah2's .usrp.iq."""

import math
from pathlib import Path

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam.recordings._frames import join_frames
from robustbeam.recordings._source import Layout, Source
from robustbeam.recordings._stored import Encoding

_SEARCHED, _PEAKS_TRIED = 1 << 18, 8  # samples, and lags
_SHORTEST, _LONGEST = 32, 1 << 14  # block
_BANDS = 64  # Finer ones would whiten the peak itself away.
_CLEAR = 6.0  # standard errors
_OVER_CARRIERS = 3.0  # A carrier is like itself at any lag, so a peak must be higher than most.


def read_blocks(path: Path, channels: int, length: int, encoding: Encoding) -> Source:
    shape = (channels, length, encoding.sample_bytes)
    turns, spare = divmod(path.stat().st_size, math.prod(shape))
    damage = (
        f"{path} ends within a block: it is truncated, or its blocks are not {length:,} samples "
        f"of each of {channels} channel(s)"
    )
    if not turns:
        raise RobustbeamError(damage)

    def take(index: tuple[slice, ...]) -> np.ndarray:
        # Mapped anew each time, which gives the pages back.
        stored = np.array(np.memmap(path, np.uint8, "r", shape=(turns, *shape))[index])
        return encoding.decode(stored.ravel()).reshape(stored.shape[:3])

    axes = Layout(channel_axis=1, frame_axis=0)
    samples, _ = join_frames(str(path), (turns, channels, length), take, axes)
    kind = f"raw {encoding}, in blocks of {length:,}"
    return Source(str(path), kind, samples, [path], damage=damage if spare else None)


def unknown_blocks(path: Path) -> RobustbeamError:
    """The error for two channels of cf32 whose block length was not given."""
    remedy = f"give {option('block_length')}, which is what UHD's get_max_num_samps() returned"
    if length := _likely_length(np.fromfile(path, "<c8", _SEARCHED), path.stat().st_size // 8):
        remedy = f"its samples suggest {option('block_length', length)}, so add that"
    return RobustbeamError(
        f"{path} is named as blah2's recording of a USRP, whose two channels take turns in blocks "
        f"of a length that is not stored; {remedy}"
    )


def _likely_length(x: np.ndarray, total: int) -> int | None:
    """From the first of `total` samples.

    Channel 0's blocks are like the blocks after them, and channel 1's are not.
    """
    if len(x) < 8 * _SHORTEST:
        return None
    spectrum = np.fft.fft(np.where(np.isfinite(x), x, 0).astype(complex))
    # Whitened, a narrow signal's correlation has a sharp peak too.
    bands = np.array_split(spectrum, _BANDS)
    x = np.fft.ifft(np.concatenate([band / (np.linalg.norm(band) or 1) for band in bands]))
    correlation = np.abs(np.fft.ifft(np.abs(np.fft.fft(x)) ** 2))
    x = np.exp(1j * np.angle(x))  # Or the steps between the blocks would outweigh the rest.
    lags = np.arange(_SHORTEST, min(_LONGEST, len(x) // 4) + 1)

    def contrast(length: int) -> float:
        blocks = x[: len(x) // length * length].reshape(-1, length)
        products = blocks[:-1] * blocks[1:].conj()
        return float(abs(products[::2].sum() - products[1::2].sum())) / math.sqrt(len(x) / 2)

    peaks = lags[np.argsort(-correlation[lags])[:_PEAKS_TRIED]].tolist()
    if correlation[peaks[0]] < _OVER_CARRIERS * np.median(correlation[lags]):
        return None
    # With a carrier, the steps between blocks peak at twice the length. A file that was closed
    # properly ends with a block, and otherwise only the highest peak counts.
    lengths = [length for peak in peaks for length in (peak, peak // 2)]
    fitting = [length for length in lengths if total % (2 * length) == 0] or lengths[:2]
    return next((length for length in fitting if contrast(length) > _CLEAR), None)
