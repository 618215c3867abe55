"""Known samples, and the same samples as each format's reference writer saves them."""

import json
import struct
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
import sigmf
from kraken_server import header_bytes
from robustbeam import RobustbeamError
from robustbeam.recordings._open import open_recording

RATE, FREQUENCY = 2_400_000, 433_920_000


def samples(channels=5, count=1000, seed=0):
    """Multiples of 1/128 within ±1, which every sample type holds exactly."""
    parts = np.random.default_rng(seed).integers(-128, 128, (channels, 2 * count)) / 128
    return parts.astype(np.float32).view(np.complex64)


def interleaved(x, dtype):
    """(N, 2M) numbers I0 Q0 I1 Q1 ..., with integers at their full scale."""
    dtype = np.dtype(dtype)
    parts = np.ascontiguousarray(np.atleast_2d(x).T, complex).view(float)
    if dtype.kind != "f":
        parts = (parts + (dtype.kind == "u")) * 2.0 ** (8 * dtype.itemsize - 1)
    return parts.astype(dtype)


def read_all(paths, **options):
    with open_recording(paths, **options) as recording:
        return np.hstack(list(recording.chunks(333)))


def refusal(paths, **options):
    with pytest.raises(RobustbeamError) as error:
        read_all(paths, **options)
    assert "\n" not in str(error.value)
    return str(error.value)


def cut(path, count):
    path.write_bytes(path.read_bytes()[:-count])
    return path


def save_raw(path, x, dtype="<f4"):
    interleaved(x, dtype).tofile(path)
    return path


def save_npy(path, x):
    np.save(path, x)
    return path


def save_wav(path, x, dtype="<f4"):
    scipy.io.wavfile.write(path, RATE, interleaved(x, dtype))
    return path


def save_mat(path, variables, **options):
    scipy.io.savemat(path, variables, **options)
    return path


def save_mat73(path, variables):
    """HDF5 as MATLAB lays it out: a text header, reversed axes, and real and imag fields."""
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_group("#refs#")["a"] = np.zeros((2, 2))
        for name, value in variables.items():
            value = np.ascontiguousarray(np.atleast_2d(value).T)
            if value.dtype.kind == "c":
                value = value.view([("real", value.real.dtype), ("imag", value.real.dtype)])
            file.create_dataset(name, data=value, compression="gzip")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def save_sigmf(path, x, datatype="cf32_le", captures=None, fields=None):
    """`path` is the metadata file or an archive. `captures` are by their first sample."""
    data = path.with_name(f"{path.name.partition('.')[0]}.sigmf-data")
    save_raw(data, x, sigmf.sigmffile.dtype_info(datatype)["component_dtype"])
    header = {"core:datatype": datatype, "core:num_channels": len(np.atleast_2d(x))}
    header |= {"core:sample_rate": RATE} | (fields or {})
    header["core:extensions"] = [{"name": "spatial", "version": "1.1.0", "optional": True}]
    recording = sigmf.SigMFFile(global_info=header, data_file=data)
    for start, capture in (captures or {0: {"core:frequency": FREQUENCY}}).items():
        recording.add_capture(start, dict(capture))
    recording.tofile(path)
    if path.suffix != ".sigmf-meta":
        data.unlink()
    return path


def save_collection(path, x, datatype="cf32_le", fields=None):
    names = [f"{path.stem}_ch{channel}.sigmf-meta" for channel in range(len(x))]
    for name, row in zip(names, x, strict=True):
        save_sigmf(path.with_name(name), row, datatype)
    collection = sigmf.SigMFCollection(names, base_path=path.parent)
    for key, value in (fields or {}).items():
        collection.set_collection_field(key, value)
    collection.tofile(path)
    return path


def edit_json(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))
    return path


def save_iqf(path, x, index, surplus=1 << 18, **fields):
    """One frame as Heimdall's recorder saves it, with zeros after it."""
    counters = {"cpi_index": index, "daq_block_index": 4 * index}
    header = header_bytes(*x.shape, **counters | fields)
    path.write_bytes(header + x.astype("<c8").tobytes() + bytes(surplus))
    return path


def save_wav_part(path, x, start=None, rate=RATE, frequency=FREQUENCY):
    """As a dual tuner's recorder writes it. `start` is in seconds after a midnight."""
    data = save_wav(path, x, "<i2").read_bytes()
    header = data[:24] + struct.pack("<I", rate) + data[28:36]
    if start is not None:
        clock = struct.pack("<8H", 2025, 3, 0, 9, 0, 0, *divmod(round(1000 * start), 1000))
        header += struct.pack("<4sI16s16xI128x", b"auxi", 164, clock, frequency)
    path.write_bytes(header + data[36:])
    return path


def save_linrad(path, x, kind=-1, direction=1, mode=4 | 32, has_tables=0):
    header = struct.pack("<i", kind) + struct.pack("<I12x", 12) * (kind < -2)
    header += struct.pack("<ddi", 1.7e9, FREQUENCY / 1e6, direction)
    converters = len(x) * (2 if mode & 4 else 1)
    fields = struct.pack("<iiiiB", mode | 2 * (len(x) > 1), len(x), converters, RATE, has_tables)
    path.write_bytes(header * (kind < 0) + fields + interleaved(x, "<i2").tobytes())
    return path


def save_sdriq(path, row, bits=24, start=1_700_000_000_000):
    header = struct.pack("<IQQII", RATE, FREQUENCY, start, bits, 0)
    numbers = interleaved(row, "<i2") if bits == 16 else interleaved(row, "<i4") >> 8
    path.write_bytes(header + struct.pack("<I", zlib.crc32(header)) + numbers.tobytes())
    return path


def save_blocks(path, x, length, dtype="<f4"):
    return save_raw(path, x.reshape(len(x), -1, length).swapaxes(0, 1).ravel(), dtype)


def each_channel(save, folder, name, x, *arguments):
    return [save(folder / name.format(m), row, *arguments) for m, row in enumerate(x)]


# Each saves (M, N) samples in a folder, and gives the arguments of `open_recording`.
FORMS = {
    "cf32 for each channel": lambda d, x: (each_channel(save_raw, d, "ch{}.cf32", x), {}),
    "cs16 for each channel": lambda d, x: (each_channel(save_raw, d, "ch{}.sc16", x, "<i2"), {}),
    "interleaved cs8": lambda d, x: (save_raw(d / "x.CS8", x, "i1"), {"num_channels": len(x)}),
    "interleaved cf64": lambda d, x: (
        save_raw(d / "x.dat", x, "<f8"),
        {"num_channels": len(x), "format": "cf64"},
    ),
    "channel after channel": lambda d, x: (
        save_raw(d / "x.cfile", x.ravel()),
        {"num_channels": len(x), "channel_axis": 0},
    ),
    "npy": lambda d, x: (save_npy(d / "x.npy", x), {}),
    "npy, transposed": lambda d, x: (save_npy(d / "x.npy", x.T.copy()), {}),
    "npy, Fortran order": lambda d, x: (save_npy(d / "x.npy", np.asfortranarray(x)), {}),
    "npy, transposed view": lambda d, x: (save_npy(d / "x.npy", x.T), {}),
    "npy, big-endian doubles": lambda d, x: (save_npy(d / "x.npy", x.astype(">c16")), {}),
    "npy for each channel": lambda d, x: (each_channel(save_npy, d, "{}.npy", x), {}),
    "wav, floats": lambda d, x: (save_wav(d / "x.wav", x), {}),
    "wav, 8 bits": lambda d, x: (save_wav(d / "x.wav", x, "u1"), {}),
    "wav for each channel": lambda d, x: (each_channel(save_wav, d, "{}.wav", x, "<i2"), {}),
    "mat v4": lambda d, x: (save_mat(d / "x.mat", {"x": x.astype(complex)}, format="4"), {}),
    "mat v7": lambda d, x: (save_mat(d / "x.mat", {"x": x.T, "fs": 1}, do_compression=True), {}),
    "mat v7.3": lambda d, x: (save_mat73(d / "x.mat", {"x": x, "fs": 1.0}), {}),
    "mat v7.3, transposed": lambda d, x: (save_mat73(d / "x.mat", {"x": x.T.astype(complex)}), {}),
    "sigmf": lambda d, x: (save_sigmf(d / "x.sigmf-meta", x), {}),
    "sigmf archive": lambda d, x: (save_sigmf(d / "x.sigmf", x, "ci16_le"), {}),
    "sigmf archive, gz": lambda d, x: (save_sigmf(d / "x.sigmf.gz", x), {}),
    "sigmf archive, xz": lambda d, x: (save_sigmf(d / "x.sigmf.xz", x), {}),
    "sigmf archive, zip": lambda d, x: (save_sigmf(d / "x.sigmf.zip", x), {}),
    "sigmf collection": lambda d, x: (save_collection(d / "x.sigmf-collection", x, "cu8"), {}),
    "sdriq for each channel": lambda d, x: (each_channel(save_sdriq, d, "{}.sdriq", x), {}),
    "raw in blocks": lambda d, x: (
        save_blocks(d / "x.cs16", x, 50, "<i2"),
        {"num_channels": len(x), "block_length": 50},
    ),
    "wav in parts": lambda d, x: (
        [
            save_wav_part(d / f"{n}.wav", part, n, len(part[0]))
            for n, part in enumerate(np.hsplit(x, 4))
        ],
        {},
    ),
    "iqf": lambda d, x: (
        [save_iqf(d / f"f_{n}.iqf", part, n) for n, part in enumerate(np.split(x, 4, 1), 8)],
        {},
    ),
}
