"""Headerless IQ: one file a channel, or the channels interleaved in one."""

import re
from pathlib import Path

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam.recordings._blocked import read_blocks, unknown_blocks
from robustbeam.recordings._paths import time_in_name
from robustbeam.recordings._source import Capture, Layout, Source, partial_sample
from robustbeam.recordings._stored import Encoding, Extent, Storage, StoredSamples, read_interleaved

ENCODINGS = {
    "cf32": Encoding("f", 4),
    "cf64": Encoding("f", 8),
    "cs16": Encoding("i", 2),
    "cs8": Encoding("i", 1),
    "cu8": Encoding("u", 1, centre=127.5),  # The zero of an RTL-SDR.
}
# What GNU Radio, UHD and Universal Radio Hacker call them.
ALIASES = {
    "fc32": "cf32",
    "cfile": "cf32",
    "complex": "cf32",
    "fc64": "cf64",
    "sc16": "cs16",
    "ci16": "cs16",
    "complex32s": "cs16",
    "sc8": "cs8",
    "ci8": "cs8",
    "complex16s": "cs8",
    "complex16u": "cu8",
}
_REAL_EXTENSIONS = ("f32", "f64", "s16", "s8", "u8")
_RTL_433_NAME = re.compile(r"_(\d+(?:\.\d+)?)M_(\d+(?:\.\d+)?)k(?![^\W_])")
_WAVVIEWDX_NAME = re.compile(
    r"iq_pcm16_ch([1-9])_cf(\d+(?:\.\d+)?)_sr(\d+(?:\.\d+)?)", re.IGNORECASE
)


def raw_type(name: str) -> str | None:
    """The key of `ENCODINGS` that an extension or a format's name stands for."""
    name = name.lower().removeprefix(".")
    return name if name in ENCODINGS else ALIASES.get(name)


def read_raw(path: Path, layout: Layout) -> Source:
    """Open a raw file, whose sample type is `layout.format` or else its extension."""
    if source := _read_by_name(path, layout):
        return source
    kind = raw_type(layout.format or path.suffix)
    if kind is None:
        real = path.suffix.lower()[1:] in _REAL_EXTENSIONS
        raise RobustbeamError(
            f"{path} {'is named as real-valued' if real else 'has no header that is known'}; if "
            f"it is raw IQ, give its sample type with {option('format')} ({', '.join(ENCODINGS)})"
        )
    if layout.channel_axis == 2:
        raise RobustbeamError(
            f"{path} is raw IQ, for which {option('channel_axis')} must be 0 or 1"
        )
    if kind == "cf32" and layout.format is None:
        with path.open("rb") as file:
            check_floats(str(path), file.read(1 << 16))
    encoding, storage, channels = ENCODINGS[kind], Storage.of(path), layout.num_channels or 1
    if layout.block_length:
        if channels == 1:
            raise RobustbeamError(f"{option('block_length')} needs {option('num_channels')} too")
        return read_blocks(path, channels, layout.block_length, encoding)
    count, spare = divmod(storage.size, channels * encoding.sample_bytes)
    damage = partial_sample(str(path), spare, channels * encoding.sample_bytes)
    planar = layout.channel_axis == 0 and channels > 1
    if damage and planar:
        raise RobustbeamError(damage)
    samples = StoredSamples([Extent(storage, 0, count, planar)], channels, encoding)
    source = Source(str(path), f"raw {kind}", samples, [path], damage=damage)
    if named := _RTL_433_NAME.search(path.stem):
        source.captures = [Capture(frequency=float(f"{named[1]}e6") or None)]
        source.sample_rate = float(f"{named[2]}e3") or None
    return source


def _read_by_name(path: Path, layout: Layout) -> Source | None:
    """Some recorders' names say all that a header would."""
    if named := _WAVVIEWDX_NAME.search(path.name):
        source = read_interleaved(path, "WavViewDX", 0, int(named[1]), ENCODINGS["cs16"])
        source.captures = [Capture(frequency=float(named[2]) or None)]
        source.sample_rate, source.time = float(named[3]) or None, time_in_name(path)
        return source
    if path.name.lower().endswith(".rspduo.iq"):
        return read_interleaved(path, "blah2", 0, 2, ENCODINGS["cs16"])
    if path.name.lower().endswith(".usrp.iq"):
        if not layout.block_length:
            raise unknown_blocks(path)
        return read_blocks(path, 2, layout.block_length, ENCODINGS["cf32"])
    return None


def check_floats(name: str, head: bytes) -> None:
    """Refuse integers under a float's name: they read as absurdly large and small numbers."""
    bits = np.frombuffer(head, "<u4", len(head) // 4) & 0x7FFFFFFF
    exponents = bits >> 23
    huge = (exponents > 127 + 64) & (exponents != 0xFF)  # NaN may be a receiver's fault.
    tiny = (exponents < 127 - 100) & (bits != 0)
    if np.count_nonzero(huge | tiny) > bits.size / 4:
        raise RobustbeamError(
            f"{name} is named as 32-bit floats, but read so its values are above 1e19 or below "
            f"1e-30; give its true sample type with {option('format')} ({', '.join(ENCODINGS)})"
        )
