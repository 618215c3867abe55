"""Files that are known by their first bytes and are not read. As raw IQ they would mislead."""

from robustbeam._errors import RobustbeamError

_CONVERT = "save its samples as .npy or SigMF"
_PACKETS = "take the samples out of its packets, and save them as raw IQ or SigMF"
_UNPACK, _TO_WAV = "unpack it", "convert it to WAV"
_PCAP = (b"\xa1\xb2\xc3\xd4", b"\xa1\xb2\x3c\x4d")  # with times in micro- and nanoseconds
_KNOWN = (
    ((b"\x89HDF",), "an HDF5 file", f"{_CONVERT}, or if it is part of Digital RF, name its folder"),
    ((*_PCAP, *(magic[::-1] for magic in _PCAP)), "a pcap capture of network packets", _PACKETS),
    ((b"\x0a\x0d\x0d\x0a",), "a pcapng capture of network packets", _PACKETS),
    ((b"BLUE",), "a Midas BLUE file", _CONVERT),
    ((b"CDF\x01", b"CDF\x02"), "a NetCDF file", _CONVERT),
    ((b"SIMPLE  =",), "a FITS file", _CONVERT),
    ((b"TDSm",), "a LabVIEW TDMS file", _CONVERT),
    ((b"\x80\x04\x95", b"\x80\x05\x95"), "a Python pickle", _CONVERT),
    ((b"PK\x03\x04",), "a zip archive", _UNPACK),
    ((b"7z\xbc\xaf",), "a 7-Zip archive", _UNPACK),
    ((b"\x1f\x8b\x08",), "compressed with gzip", _UNPACK),
    ((b"\xfd7zXZ",), "compressed with xz", _UNPACK),
    ((b"BZh9",), "compressed with bzip2", _UNPACK),
    ((b"\x28\xb5\x2f\xfd",), "compressed with Zstandard", _UNPACK),
    ((b"fLaC",), "a FLAC file", _TO_WAV),
    ((b"riff\x2e\x91",), "a Wave64 file", _TO_WAV),
    ((b"version https://git-lfs",), "only a Git LFS pointer", "fetch it with 'git lfs pull'"),
)
_TAR_MAGIC_AT = 257


def refuse_containers(name: str, head: bytes) -> None:
    for magics, what, remedy in _KNOWN:
        if head.startswith(magics):
            raise RobustbeamError(f"{name} is {what}, and not plain samples; {remedy}")
    if head.startswith(b"ustar", _TAR_MAGIC_AT):
        raise RobustbeamError(f"{name} is a tar archive, and not plain samples; {_UNPACK}")
