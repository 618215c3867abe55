"""Opening a recording: each file goes to the reader of its format.

Channels are in the order typed, or by number if a shell has put `ch10` before `ch2`, or by SigMF's
`spatial:channel_index`. Numbered WAV files are joined as parts if they share no signal while their
own antennas do. Other HDF5, pcap, BLUE and compressed files are named and refused.
"""

import math
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path

import numpy as np

from robustbeam._checks import MAX_CHANNELS
from robustbeam._errors import RobustbeamError
from robustbeam._options import option
from robustbeam._quantities import LOWEST_BARE_FREQUENCY, LOWEST_BARE_RATE, lacks_prefix
from robustbeam.recordings._containers import refuse_containers
from robustbeam.recordings._corrections import Corrections
from robustbeam.recordings._digital_rf import is_digital_rf, read_digital_rf
from robustbeam.recordings._file_meta import is_file_meta, read_file_meta
from robustbeam.recordings._iqf import is_iqf, read_iqf
from robustbeam.recordings._linrad import is_linrad, read_linrad
from robustbeam.recordings._mat import is_mat, read_mat
from robustbeam.recordings._memory import read_memory
from robustbeam.recordings._npy import is_npy, read_npy
from robustbeam.recordings._parts import join_parts
from robustbeam.recordings._paths import PathLike, by_number, find_files
from robustbeam.recordings._raw import ENCODINGS, raw_type, read_raw
from robustbeam.recordings._recording import Recording
from robustbeam.recordings._sdriq import is_sdriq, read_sdriq
from robustbeam.recordings._sigmf import is_bare_data, is_collection, is_sigmf, read_sigmf
from robustbeam.recordings._source import Layout, Source
from robustbeam.recordings._text import is_text, read_text
from robustbeam.recordings._wav import is_wav, read_wav

FORMATS = tuple(ENCODINGS)
_HEAD_BYTES = 4096


def open_recording(
    paths: PathLike | Sequence[PathLike] | np.ndarray,
    *,
    format: str | None = None,
    num_channels: int | None = None,
    channels: Sequence[int] | None = None,
    variable: str | None = None,
    channel_axis: int | None = None,
    start: float | None = None,
    duration: float | None = None,
    sample_rate: float | None = None,
    frequency: float | None = None,
    frame_axis: int | None = None,
    swap_iq: bool = False,
    delays: Sequence[int] | None = None,
    swap_iq_of: Sequence[int] | None = None,
    block_length: int | None = None,
) -> Recording:
    """Open a recording in any format for reading in chunks.

    Parameters
    ----------
    paths : path, sequence of paths or ndarray
        Files, patterns or a folder. Several files are channels side by side, unless they
        follow each other in time. An array holds the samples themselves.
    format : str, optional
        The sample type of files without a header, one of `FORMATS`; by default their extension.
    num_channels : int, optional
        How many channels the files hold together. A single raw file needs it; any other
        recording is checked against it, and it overrules how several files are put together.
    channels : sequence of int, optional
        The channels to read, from 0, in the order wanted.
    variable : str, optional
        A MATLAB variable, such as "iq", "rx.iq" or "iq[0,:,:]", or several, such as "main,noise";
        or a recording in a SigMF archive.
    channel_axis : {0, 1, 2}, optional
        The axis of a matrix that counts the channels. In a raw file 0 is channel after channel.
    start, duration : int or float, optional
        The part to read: an int counts samples and a float seconds.
    sample_rate, frequency : float, optional
        In hertz, in place of what the recording says.
    frame_axis : {0, 1, 2}, optional
        The axis of a three-dimensional array that counts the packets or frames.
    swap_iq : bool
        Q comes before I in the files.
    delays : sequence of int, optional
        The samples by which each of the chosen channels is late, to be taken out.
    swap_iq_of : sequence of int, optional
        Those of the chosen channels whose I and Q are the other way round from the rest.
    block_length : int, optional
        How many samples each channel of a raw file has before it is the next one's turn.
    """
    check_settings(format, num_channels, channel_axis, sample_rate, frequency)
    if frame_axis not in (None, 0, 1, 2) or (frame_axis is not None and frame_axis == channel_axis):
        raise RobustbeamError(
            f"{option('frame_axis')} must be 0, 1 or 2, and another than {option('channel_axis')}"
        )
    if block_length is not None and not (isinstance(block_length, Integral) and block_length > 0):
        raise RobustbeamError(f"{option('block_length')} must be a whole number above zero")
    files = [] if isinstance(paths, np.ndarray) else find_files(paths)
    in_one_file = None if files[1:] else num_channels
    layout = Layout(format, in_one_file, variable, channel_axis, frame_axis, block_length)
    if isinstance(paths, np.ndarray):
        sources = [read_memory(paths, layout)]
    elif all(is_iqf(file, _head(file)) for file in files):
        sources = [read_iqf(sorted(files, key=by_number))]
    elif all(map(is_digital_rf, files)):
        sources = read_digital_rf(files)
    else:
        sources = _read_files(files, layout)
        if len(sources) == len(files) > 1:
            sources = join_parts(sources, num_channels)
    if block_length and not all(s.format.startswith("raw") for s in sources):
        raise RobustbeamError(f"{option('block_length')} goes only with raw IQ")

    elements = {source.first_element for source in sources}
    if None not in elements and len(elements) == len(sources):
        sources.sort(key=lambda source: source.first_element or 0)
    total = sum(source.samples.channels for source in sources)
    if num_channels not in (None, total):
        raise RobustbeamError(
            f"{files[0] if files else sources[0].name}"
            f"{' and the other files hold' if files[1:] else ' holds'} {total} "
            f"channel(s), not {num_channels}; correct the channel count"
        )
    corrections = Corrections.of(swap_iq, delays, swap_iq_of)
    recording = Recording(sources, channels, start, duration, sample_rate, frequency, corrections)
    recording.notes += notes_on_units(sample_rate, frequency)
    return recording


def notes_on_units(sample_rate: float | None, frequency: float | None) -> tuple[str, ...]:
    """On bare numbers that were probably meant as megahertz. A rate of 1 counts in cycles."""
    return tuple(
        f"the {what} is taken as {hertz:.10g} Hz; if {hertz:.10g}M was meant, say so"
        for what, hertz, least in (
            ("frequency", frequency, LOWEST_BARE_FREQUENCY),
            ("sample rate", sample_rate, LOWEST_BARE_RATE),
        )
        if hertz != 1 and lacks_prefix(hertz, least)
    )


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _read_files(files: list[Path], layout: Layout) -> list[Source]:
    """Files that SigMF metadata among them leads to are not read a second time."""
    sources: dict[Path, list[Source]] = {}
    covered: set[Path] = set()
    for file in sorted(files, key=lambda f: (not is_collection(f), not is_sigmf(f))):
        if file.resolve() not in covered:
            sources[file] = _read_file(file, layout)
            covered.update(path.resolve() for path in sources[file][-1].files)
    return [source for file in files for source in sources.get(file, [])]


def _read_file(path: Path, layout: Layout) -> list[Source]:
    """A header counts for more than a name: some programs call their raw files .wav."""
    head = _head(path)
    if not head:
        raise RobustbeamError(f"{path} is empty")
    if is_sigmf(path) and not (layout.format and is_bare_data(path)):
        return read_sigmf(path, layout)
    if is_npy(head):
        return [read_npy(path, layout)]
    if is_wav(head):
        return [read_wav(path, layout)]
    if is_file_meta(path, head):
        return [read_file_meta(path, layout)]
    if path.suffix.lower() == ".npz":
        raise RobustbeamError(f"{path} is an archive of arrays; save the samples with numpy.save")
    refuse_containers(str(path), head)
    if is_mat(path, head):
        return read_mat(path, layout)
    if is_sdriq(path, head):
        return [read_sdriq(path, head)]
    if is_linrad(head, path.suffix):
        return [read_linrad(path, head)]
    if is_iqf(path, head):
        raise RobustbeamError(f"{path} is given with files of another kind; name .iqf files alone")
    if is_text(path, head, layout):
        return [read_text(path, layout)]
    return [read_raw(path, layout)]


def check_settings(
    format: str | None,
    num_channels: int | None,
    channel_axis: int | None = None,
    sample_rate: float | None = None,
    frequency: float | None = None,
) -> None:
    if format is not None and raw_type(format) is None:
        raise RobustbeamError(
            f"{option('format')} must be one of {', '.join(FORMATS)}, not {format!r}"
        )
    if num_channels is not None and not 1 <= num_channels <= MAX_CHANNELS:
        raise RobustbeamError(
            f"{option('num_channels')} must be 1 to {MAX_CHANNELS}, not {num_channels}"
        )
    if channel_axis not in (None, 0, 1, 2):
        raise RobustbeamError(f"{option('channel_axis')} must be 0, 1 or 2, not {channel_axis}")
    for name, hertz in (("sample_rate", sample_rate), ("frequency", frequency)):
        if hertz is not None and not 0 < hertz < math.inf:
            raise RobustbeamError(f"{option(name)} must be above zero, and finite, not {hertz}")
