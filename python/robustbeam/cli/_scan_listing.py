"""What `robustbeam scan` prints: its signals as JSON or a table, each with its `run` command.

The command at the end is for the strongest signal that lies under a stronger one, or else for the
strongest of all.
"""

import argparse
from typing import Any

from robustbeam.cli._recording_options import time_text
from robustbeam.cli._report import command_line
from robustbeam.receiving import Listing, Scan, Wish, channel_for, listing_of, table

# The options that say where the samples and the antennas are, which `run` needs too.
_CARRIED = (
    *("format", "num_channels", "channels", "variable", "channel_axis", "frame_axis"),
    *("block_length", "swap_iq", "swap_iq_of", "delays", "start", "duration"),
    *("sample_rate", "frequency", "gain", "array", "spacing", "radius", "rows", "clockwise"),
)
# Those that decide which signals are found, and so their numbers.
_NUMBERING = ("tune", "offset", "bandwidth", "decimation", "sources")


def listing(scan: Scan, args: argparse.Namespace) -> Listing:
    """The JSON object."""
    found = listing_of(scan)
    signals = [each | {"command": _command(each, found, args)} for each in found["signals"]]
    return found | {"signals": signals, "notes": scan.notes, "warnings": scan.warnings}


def print_listing(found: Listing) -> None:
    signals = found["signals"]
    if not signals:
        print("No source was found.")
        return
    for line in table(found):
        print(line)
    chosen = max(signals, key=lambda signal: (_is_jammed(signal, signals), signal["snr_db"]))
    which = f"signal {chosen['number']}"
    if _is_jammed(chosen, signals):
        which += ", which is under a stronger one"
    if chosen["azimuth_deg"] is None:
        print("\nFor directions, scan again with the geometry, such as --array ula --spacing 0.5.")
    print(f"\nTo get {which}:")
    print(f"  {chosen['command']}")


def _is_jammed(signal: Listing, signals: list[Listing]) -> bool:
    return any(
        other["power_dbfs"] > signal["power_dbfs"]
        and abs(other["offset_hz"] - signal["offset_hz"])
        < max(other["bandwidth_hz"], signal["bandwidth_hz"]) / 2
        for other in signals
    )


def _tuning(wish: Wish | None, found: Listing) -> list[str]:
    if wish is None:
        return []
    if wish.frequency is not None:
        return ["--tune", _hertz(wish.frequency), "--bandwidth", _hertz(wish.bandwidth)]
    unknown_rate = [] if found["sample_rate_hz"] else ["--sample-rate", "1"]
    return [*unknown_rate, f"--offset={_hertz(wish.offset)}", "--bandwidth", _hertz(wish.bandwidth)]


def _hertz(value: float) -> str:
    prefix, scale = (
        ("M", 1e6) if abs(value) >= 1e6 else ("k", 1e3) if abs(value) >= 1e3 else ("", 1)
    )
    return f"{value / scale:.12g}{prefix}"


def _command(signal: Listing, found: Listing, args: argparse.Namespace) -> str:
    words = [
        "robustbeam",
        "run",
        *(f"./{n}" if n.startswith("-") and n[1:] else n for n in args.inputs),
    ]
    for name in _CARRIED:
        words += _option(name, getattr(args, name))
    if signal["azimuth_deg"] is None:
        for name in _NUMBERING:
            words += _option(name, getattr(args, name))
        words += ["--signal", str(signal["number"])]
    else:
        words += _tuning(channel_for(signal, found), found)
        words += ["--azimuth", f"{signal['azimuth_deg']:g}"]
        words += _option("elevation", args.elevation or None)
    # SigMF would state the rate that was made up for tuning.
    suffix = "sigmf-meta" if found["sample_rate_hz"] else "npy"
    return command_line([*words, "-o", f"signal{signal['number']}.{suffix}"])


def _option(name: str, value: Any) -> list[str]:
    flag = "--" + name.replace("_", "-")
    if value is None or isinstance(value, bool):
        return [flag] if value else []
    if name in ("start", "duration"):
        value = time_text(value)
    elif name in ("sample_rate", "frequency", "tune", "offset", "bandwidth"):
        value = _hertz(value)
    elif name in ("channels", "delays", "swap_iq_of"):
        value = ",".join(map(str, value))
    return [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
