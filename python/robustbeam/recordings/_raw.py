"""Headerless IQ: one file a channel, or the channels interleaved in one."""

import re
from pathlib import Path

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam.recordings._source import Capture, Layout, Source, partial_sample
from robustbeam.recordings._stored import Encoding, Extent, Storage, StoredSamples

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


def raw_type(name: str) -> str | None:
    """The key of `ENCODINGS` that an extension or a format's name stands for."""
    name = name.lower().removeprefix(".")
    return name if name in ENCODINGS else ALIASES.get(name)


def read_raw(path: Path, layout: Layout) -> Source:
    """Open a raw file, whose sample type is `layout.format` or else its extension."""
    kind = raw_type(layout.format or path.suffix)
    if kind is None:
        real = path.suffix.lower()[1:] in _REAL_EXTENSIONS
        raise RobustbeamError(
            f"{path} {'is named as real-valued' if real else 'has no header that is known'}; if "
            f"it is raw IQ, give its sample type with --format ({', '.join(ENCODINGS)})"
        )
    if layout.channel_axis == 2:
        raise RobustbeamError(f"{path} is raw IQ, for which --channel-axis must be 0 or 1")
    if kind == "cf32" and layout.format is None:
        _check_floats(path)
    encoding, storage, channels = ENCODINGS[kind], Storage.of(path), layout.num_channels or 1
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


def _check_floats(path: Path) -> None:
    """Refuse integers under a float's name: they read as absurdly large and small numbers."""
    bits = np.fromfile(path, "<u4", count=1 << 14) & 0x7FFFFFFF
    exponents = bits >> 23
    huge = (exponents > 127 + 64) & (exponents != 0xFF)  # NaN may be a receiver's fault.
    tiny = (exponents < 127 - 100) & (bits != 0)
    if np.count_nonzero(huge | tiny) > bits.size / 4:
        raise RobustbeamError(
            f"{path} is named as 32-bit floats, but read so its values are above 1e19 or below "
            f"1e-30; give its true sample type with --format ({', '.join(ENCODINGS)})"
        )
