"""A scan's signals in hertz: as JSON, as a table, and each with a channel round it."""

import math
from typing import Any

from robustbeam.channels import Scan, Signal
from robustbeam.receiving._tuner import Wish

JSON_VERSION = 1

_ROOM = 1.25  # A channel is this much wider than its signal's occupied band.
_NARROWEST_BINS = 6  # Nor narrower than this many bins, which is what the scan can resolve.
# A bare carrier, which is narrower than this, lies that share of the channel beside its middle.
# Right on it, the beamformer could not tell it from a DC offset.
_CARRIER_BINS, _BESIDE = 2, 0.2
_WIDEST = 0.8  # of the band. For a wider channel, tuning gains nothing.
_TABLE_WIDTH = 100

Listing = dict[str, Any]


def listing(
    scan: Scan, rate: float, band_rate: float | None, centre: float | None, offset: float
) -> Listing:
    """The JSON object. The scanned samples, at `rate`, lie `offset` hertz from the band's `centre`.

    With no `band_rate`, hertz are those at one sample a second: cycles a sample.
    """
    resolution = rate / len(scan.spectrum)
    signals = []
    for signal in scan.signals:
        middle, width = offset + signal.offset * rate, signal.bandwidth * rate
        frequency = centre + middle if centre and band_rate else None
        signals.append(
            {
                "number": signal.number,
                "frequency_hz": frequency and _to(resolution / 20, frequency),
                "offset_hz": _to(resolution / 20, middle),
                "bandwidth_hz": _to(resolution / 20, width),
                "snr_db": round(signal.snr_db, 1),
                "power_dbfs": round(signal.power_db, 1),
                "time_on": float(f"{signal.time_on:.3g}"),
                **_direction(signal),
            }
        )
    return {
        "version": JSON_VERSION,
        "sample_rate_hz": band_rate,
        "centre_hz": centre,
        "resolution_hz": resolution,
        "signals": signals,
    }


def _to(precision: float, value: float) -> float:
    """Rounded to the largest power of ten that is no more than `precision`."""
    return round(float(value), _decimals(precision)) + 0.0


def _decimals(precision: float) -> int:
    return -math.floor(math.log10(precision))


def _direction(signal: Signal) -> Listing:
    bearing = signal.bearing
    return {
        "azimuth_deg": bearing and bearing.azimuth,
        "fit": bearing and round(bearing.fit, 3),
        "capon_azimuth_deg": bearing and bearing.by_capon,
        "look_alikes_deg": list(bearing.look_alikes) if bearing else [],
    }


def table(found: Listing) -> list[str]:
    signals, rate = found["signals"], found["sample_rate_hz"]
    unit, scale = ("cycles", 1.0) if not rate else ("kHz", 1e3) if rate >= 1e4 else ("Hz", 1.0)

    def hertz(key: str, scale: float) -> list[str]:
        decimals = max(0, _decimals(found["resolution_hz"] / scale))
        return [f"{round(signal[key] / scale, decimals) + 0.0:.{decimals}f}" for signal in signals]

    def column(key: str, form: str) -> list[str]:
        return [format(signal[key], form) for signal in signals]

    columns = {"#": column("number", "d")}
    if signals[0]["frequency_hz"] is not None:
        columns["MHz"] = hertz("frequency_hz", 1e6)
    columns |= {
        f"offset, {unit}": hertz("offset_hz", scale),
        f"width, {unit}": hertz("bandwidth_hz", scale),
        "SNR, dB": column("snr_db", ".1f"),
        "dBFS": column("power_dbfs", ".1f"),
        "on": [percent(signal["time_on"]) for signal in signals],
    }
    located = signals[0]["azimuth_deg"] is not None
    if located:
        columns |= {"azimuth": column("azimuth_deg", ".1f"), "fit": column("fit", ".2f")}
    cells = [[heading, *values] for heading, values in columns.items()]
    justified = [[cell.rjust(max(map(len, each))) for cell in each] for each in cells]
    lines = ["  ".join(row) for row in zip(*justified, strict=True)]
    if any(signal["look_alikes_deg"] for signal in signals):
        room = _TABLE_WIDTH - len(lines[0]) - 2
        alikes = ["looks the same as", *(_fitted(s["look_alikes_deg"], room) for s in signals)]
        lines = [f"{line}  {text}" for line, text in zip(lines, alikes, strict=True)]
    return lines


def percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"


def _fitted(azimuths: list[float], room: int) -> str:
    texts = [f"{azimuth:.1f}" for azimuth in azimuths]
    while len(", ".join(texts)) > room and len(texts) > 2:
        texts[-2:] = ["..."]
    return ", ".join(texts) or "-"


def channel_for(signal: Listing, found: Listing) -> Wish | None:
    """A channel round a signal, in round numbers and inside the band; None for the whole band."""
    rate, middle = found["sample_rate_hz"] or 1.0, signal["offset_hz"]
    width = max(_ROOM * signal["bandwidth_hz"], _NARROWEST_BINS * found["resolution_hz"])
    if width > _WIDEST * rate:
        return None
    step = 10.0 ** -_decimals(width / 20)
    width = math.ceil(width / step) * step
    most = math.floor((rate - width) / 2 / step - 1) * step
    # A channel that is on the centre keeps a carrier there, and one beside it does not.
    if abs(middle) < width / 20:
        middle = 0
    else:
        if signal["bandwidth_hz"] < _CARRIER_BINS * found["resolution_hz"]:
            middle -= math.copysign(_BESIDE * width, middle)
        middle = min(max(_to(step, middle), -most), most)
    if found["centre_hz"] and found["sample_rate_hz"]:
        return Wish(width, frequency=found["centre_hz"] + middle)
    return Wish(width, middle, in_cycles=not found["sample_rate_hz"])
