"""`robustbeam demo`: write a jammed five-antenna recording, beamform it and compare."""

import argparse
import shlex
from pathlib import Path

import numpy as np

from robustbeam._files import output_folder
from robustbeam._plots import RunHistory, check_plot_path, plot_run
from robustbeam.arrays._geometry import Array
from robustbeam.beamformers._catalog import create
from robustbeam.recordings._writers import open_writer
from robustbeam.simulation import Scene, Source, measure_sinr_db

_SAMPLE_RATE = 250e3
_SAMPLES = 100_000
_SCORED = slice(_SAMPLES // 2, None)
_ARRAY = Array.kraken("25cm", "433.92M")
_LOOK = 40
_WANTED = Source(35, -35, "msk", samples_per_symbol=8)
_JAMMERS = (
    Source(150, -5, "noise", samples_per_symbol=2),
    Source(-70, -20, "fm", samples_per_symbol=16, offset=0.04),
)
_SNR_DB, _GAIN_ERROR_DB, _PHASE_ERROR_DEG = 15, 1, 8
_LABELS = {"loaded-smi": "loaded SMI", "rcmv-mcg": "RCMV-MCG", "rccm-mcg": "RCCM-MCG (the default)"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        default="robustbeam-demo",
        metavar="FOLDER",
        help="for the recording, the result and a picture (default: %(default)s)",
    )


def execute(args: argparse.Namespace) -> None:
    folder = output_folder(args.output)
    jammed, result = folder / "jammed.sigmf-meta", folder / "beamformed.sigmf-meta"
    picture = folder / "demo.png"
    check_plot_path(picture)
    noise_db = _SNR_DB - _WANTED.power_db
    scene = Scene(_ARRAY, _WANTED, _JAMMERS, noise_db, _GAIN_ERROR_DB, _PHASE_ERROR_DEG)
    x, sent = scene.generate(_SAMPLES)
    _write(jammed, x, "A simulated MSK signal under two jammers")
    _describe_scene()

    steering = _ARRAY.steering(_LOOK)
    outputs = {"one antenna": x[0], "fixed beam": steering.conj() @ x}
    for algorithm, label in _LABELS.items():
        beamformer, history, parts = create(algorithm, steering), RunHistory(_SAMPLE_RATE), []
        for chunk in np.split(x, 100, axis=1):
            parts.append(beamformer.process(chunk))
            history.add(chunk, parts[-1], beamformer.status)
        outputs[label] = np.concatenate(parts)
    # The last algorithm is the default, and the one that is kept and drawn.
    _write(result, outputs[label][None], f"{jammed.name} beamformed with {algorithm}")
    plot_run(picture, history, beamformer, _ARRAY, _LOOK)
    in_flowgraph = _through_gnuradio(jammed)
    if in_flowgraph is not None:
        outputs["the same in a GNU Radio flowgraph"] = in_flowgraph
    outputs["optimum (knows the truth)"] = scene.optimum_weights().conj() @ x

    print(f"\n{'':36}SINR, dB")
    for label, y in outputs.items():
        print(f"  {label:34}{measure_sinr_db(y[_SCORED], sent[_SCORED]):8.1f}")
    if in_flowgraph is None:
        print("\nGNU Radio cannot be imported, so this ran on the library alone.")
    print(f"\nWrote {jammed}, {result.name} and the picture {picture.name}. Try:")
    print(f"  robustbeam scan {shlex.quote(str(jammed))}")
    print(f"  robustbeam run {shlex.quote(str(jammed))} --azimuth {_LOOK} -o out.sigmf-meta")


def _describe_scene() -> None:
    jammers = " and ".join(
        f"{jammer.power_db - _WANTED.power_db} dB stronger from {jammer.azimuth}°"
        for jammer in _JAMMERS
    )
    print(
        f"A simulated KrakenSDR: {_ARRAY}.\n"
        f"The wanted signal comes from {_WANTED.azimuth}°, {_SNR_DB} dB above the noise.\n"
        f"Two jammers are {jammers}.\n"
        f"The beam is aimed at {_LOOK}°, and the channels are off by {_GAIN_ERROR_DB} dB and "
        f"{_PHASE_ERROR_DEG}° RMS.",
        flush=True,
    )


def _write(path: Path, x: np.ndarray, description: str) -> None:
    with open_writer(
        path,
        channels=len(x),
        sample_rate=_SAMPLE_RATE,
        frequency=_ARRAY.frequency,
        positions=_ARRAY.positions if len(x) > 1 else None,
        description=description,
    ) as writer:
        writer.write(x)


def _through_gnuradio(recording: Path) -> np.ndarray | None:
    try:
        from robustbeam.blocks._replay import replay
    except ImportError:
        return None
    return replay(recording, _ARRAY, _LOOK)
