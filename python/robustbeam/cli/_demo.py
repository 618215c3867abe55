"""`robustbeam demo`: get one jammed station of a crowded band, and every aircraft of another."""

import argparse
from pathlib import Path
from types import ModuleType

import numpy as np

from robustbeam._files import output_folder
from robustbeam.arrays import Array
from robustbeam.beamformers import create
from robustbeam.channels import Channel
from robustbeam.cli import _run, _scan
from robustbeam.cli._demo_media import demodulate_fm, draw, write_wav
from robustbeam.cli._report import command_line
from robustbeam.plots import check_plot_path
from robustbeam.recordings import check_output, open_recording, open_writer
from robustbeam.simulation import Scene, Source, aircraft_traffic, crowded_band, measure_sinr_db

_SAMPLE_RATE = 250e3
_SECONDS = 2.4  # Eight notes of the tune, and 24 MB.
_ARRAY = Array.kraken("25cm", "433.92M")
_OFFSET, _BANDWIDTH, _LOOK = 50e3, 12.5e3, 40
_WANTED = Source(35, -45, "fm", offset_hz=_OFFSET, bandwidth_hz=_BANDWIDTH, audio="tune")
_JAMMER = Source(150, -25, "noise", offset_hz=_OFFSET, bandwidth_hz=16e3)
_STATIONS = 6
_NOISE_DB, _DC_OFFSET_DB, _GAIN_ERROR_DB, _PHASE_ERROR_DEG = -50, -40, 0.5, 5
_AIRCRAFT_FREQUENCY, _AIRCRAFT_JAMMER_DB = 1090e6, 30
_RIVALS = {"loaded-smi": "loaded SMI", "rcmv-mcg": "RCMV-MCG"}
_ONE_ANTENNA, _DEFAULT = "one antenna", "RCCM-MCG (the default)"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        default="robustbeam-demo",
        metavar="FOLDER",
        help="for the recordings, the results, the sounds and the pictures (default: %(default)s)",
    )


def execute(args: argparse.Namespace) -> None:
    folder = output_folder(args.output)
    if str(folder).startswith("-"):  # It would be taken for a flag in the commands below.
        folder = folder.absolute()
    band, result = folder / "jammed.sigmf-meta", folder / "beamformed.sigmf-meta"
    sounds = {_ONE_ANTENNA: folder / "one-antenna.wav", _DEFAULT: folder / "beamformed.wav"}
    picture = folder / "demo.png"
    check_plot_path(picture)
    for path in sounds.values():
        check_output(path)

    others = crowded_band(_STATIONS, _SAMPLE_RATE, [_JAMMER], _WANTED.power_db)
    x, sent = _record(band, others)
    scan = ["scan", str(band)]
    print("\n2. What is on the air")
    _show_and_run(_scan, [*scan, "--plot", str(folder / "scan.png")])
    run = ["run", str(band), "--offset", f"{_OFFSET / 1e3:g}k"]
    run += ["--bandwidth", f"{_BANDWIDTH / 1e3:g}k", "--azimuth", str(_LOOK)]
    print(f"\n3. The tune's channel, with the beam aimed {_LOOK - _WANTED.azimuth}° off")
    _show_and_run(_run, [*run, "-o", str(result)])

    with open_recording(result) as recording:
        y, rate = recording.read(0, recording.samples)[0], recording.sample_rate
    assert rate
    outputs = _compare(band, x, sent, y)
    audio = {label: demodulate_fm(outputs[label], rate) for label in sounds}
    for label, path in sounds.items():
        write_wav(path, audio[label], rate)
    band_and_channel = (x[0], _SAMPLE_RATE, _OFFSET, _BANDWIDTH)
    names = {other.offset_hz: f"{other.modulation.upper()}\nstation" for other in others}
    names |= {0.0: "the receiver's\nDC offset", _OFFSET: "the jammer,\nover the tune"}
    before_and_after = [(outputs[label], audio[label]) for label in sounds]
    draw(picture, *band_and_channel, before_and_after, rate, names)

    _clean_aircraft(folder)

    print(f"\nListen to {sounds[_ONE_ANTENNA]}, and then to {sounds[_DEFAULT]}.")
    print(f"{picture} shows the band, and the channel before and after. Try:")
    for command in (scan, [*run, "-o", "out.sigmf-meta"]):
        print(f"  robustbeam {command_line(command)}")


def _record(path: Path, others: list[Source]) -> tuple[np.ndarray, np.ndarray]:
    """Write the band and say what is in it. Returns it, and what the wanted station sent."""
    scene = Scene(
        _ARRAY,
        _WANTED,
        [_JAMMER, *others],
        snr_db=-_NOISE_DB,
        gain_error_db=_GAIN_ERROR_DB,
        phase_error_deg=_PHASE_ERROR_DEG,
        sample_rate=_SAMPLE_RATE,
        dc_offset_db=_DC_OFFSET_DB,
    )
    x, sent = scene.generate(round(_SECONDS * _SAMPLE_RATE))
    with open_writer(
        path,
        channels=len(x),
        sample_rate=_SAMPLE_RATE,
        frequency=_ARRAY.frequency,
        positions=_ARRAY.positions,
        description="A simulated crowded band, with a jammed FM station",
    ) as writer:
        writer.write(x)
    print(
        f"1. A simulated KrakenSDR has recorded a crowded band in {path}\n"
        f"An FM station {_OFFSET / 1e3:g} kHz above the centre plays a tune from "
        f"{_WANTED.azimuth}°. A jammer on its channel is\n"
        f"{_JAMMER.power_db - _WANTED.power_db} dB stronger, from {_JAMMER.azimuth}°, and "
        f"{_STATIONS} other stations are on the air. The antennas' channels have\n"
        f"DC offsets, and are off by {_GAIN_ERROR_DB} dB and {_PHASE_ERROR_DEG}° RMS."
    )
    return x, sent


def _clean_aircraft(folder: Path) -> None:
    """Write a band of messages from all round, clean it, and count those that come through."""
    band, result = folder / "aircraft.sigmf-meta", folder / "cleaned.sigmf-meta"
    traffic = aircraft_traffic(len(_ARRAY), [_AIRCRAFT_JAMMER_DB])
    with open_writer(
        band,
        channels=len(traffic.x),
        sample_rate=traffic.sample_rate,
        frequency=_AIRCRAFT_FREQUENCY,
        description="Simulated ADS-B messages from all round, under a jammer",
    ) as writer:
        writer.write(traffic.x)
    print(
        f"\n5. A whole band at once: {len(traffic.sent)} aircraft from all round, under a jammer "
        f"{_AIRCRAFT_JAMMER_DB} dB above the noise"
    )
    picture = ["--plot", str(folder / "cleaned.png")]
    _show_and_run(_run, ["run", str(band), "--clean", "-o", str(result), *picture])
    with open_recording(result) as recording:
        y = recording.read(0, recording.samples)[0]
    print(f"\n{'':22}messages with no wrong bit")
    for label, stream in ((_ONE_ANTENNA, traffic.x[0]), ("cleaned", y)):
        print(f"  {label:36}{traffic.heard(stream):3} of {len(traffic.sent)}")


def _show_and_run(command: ModuleType, words: list[str]) -> None:
    print(f"$ robustbeam {command_line(words)}", flush=True)
    parser = argparse.ArgumentParser()
    command.configure(parser)
    command.execute(parser.parse_args(words[1:]))


def _compare(band: Path, x: np.ndarray, sent: np.ndarray, y: np.ndarray) -> dict[str, np.ndarray]:
    """Print the SINR of `y` beside that of other receivers, and return all their outputs."""
    steering = _ARRAY.steering(_LOOK)
    z, (truth,) = _tuned(x), _tuned(sent[None])
    scored = slice(len(truth) // 2, len(truth))
    outputs = {
        _ONE_ANTENNA: z[0],
        "fixed beam": steering.conj() @ z,
        "RCCM-MCG on the whole band, untuned": _tuned(
            create("rccm-mcg", steering).process(x)[None]
        )[0],
        **{label: create(name, steering).process(z) for name, label in _RIVALS.items()},
        _DEFAULT: y,
    }
    in_flowgraph = _through_gnuradio(band)
    if in_flowgraph is not None:
        outputs["the same in a GNU Radio flowgraph"] = in_flowgraph
    best, *_ = np.linalg.lstsq(z[:, scored].T, truth[scored], rcond=None)
    outputs["optimum (knows the truth)"] = best @ z

    print(f"\n{'4. In that channel':38}SINR, dB")
    for label, output in outputs.items():
        print(f"  {label:36}{measure_sinr_db(output[scored], truth[scored]):8.1f}")
    if in_flowgraph is None:
        print("GNU Radio cannot be imported, so this ran on the library alone.")
    return outputs


def _tuned(x: np.ndarray) -> np.ndarray:
    """The wanted channel of (M, N) samples, without the filter's delay."""
    tuner = Channel(len(x), _SAMPLE_RATE, _OFFSET, _BANDWIDTH)
    return tuner.process(x)[:, tuner.delay :]


def _through_gnuradio(recording: Path) -> np.ndarray | None:
    try:
        from robustbeam.blocks import replay
    except ImportError:
        return None
    return replay(recording, _ARRAY, _LOOK, _SAMPLE_RATE, _OFFSET, _BANDWIDTH)
