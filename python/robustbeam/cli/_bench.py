"""`robustbeam bench`: whether this machine keeps up with a radio."""

import argparse
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import (
    format_frequency,
    parse_count,
    parse_frequency,
    parse_radio_frequency,
)
from robustbeam.beamformers import ALGORITHMS, create
from robustbeam.cli._wanted_options import add_cleaning_options, cleaning_from

_ADAPT_EVERY = (1, 2, 4, 8, 16, 32, 64)
_HEADROOM = 2  # for the scheduler, and for the reviews that a busy band needs
_SNAPSHOTS = 1 << 16
_LEARNING = 1 << 17  # adapted snapshots, after which the taps are reviewed rarely
_LOOP_SAMPLES = 1 << 21  # over all antennas: more than a small cache holds, as a radio's frames are
_CLIENT_RATE = 2.048e6  # What most programs ask of an RTL-SDR.


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It times one core on a simulated scene. Close other programs first."
    add = parser.add_argument
    add("--num-channels", type=int, default=5, metavar="M", help="2 to 128 antennas (default: 5)")
    add(
        "--sample-rate",
        type=parse_frequency,
        metavar="RATE",
        help="the radio's rate, such as 2.4M: say whether that runs in real time",
    )
    add(
        "--bandwidth",
        type=parse_frequency,
        metavar="WIDTH",
        help="of the channel to cut out first, such as 12.5k (default: the whole band)",
    )
    add("--taps", type=parse_count, default=1, metavar="N", help="on each antenna (default: 1)")
    add("--algorithm", choices=ALGORITHMS, help=f"(default: {ALGORITHMS[0]})")
    add = parser.add_argument_group("what else to time").add_argument
    add("--clean", action="store_true", help="cleaning the band, in place of a beam")
    add("--separate", type=parse_count, metavar="K", help="K sources, in place of a beam")
    add(
        "--serve",
        action="store_true",
        help="add an rtl_tcp client for each output. Like 'serve' it cleans, unless you give "
        "--separate, --algorithm or --taps",
    )
    add(
        "--output-rate",
        type=parse_frequency,
        metavar="RATE",
        help=f"that the client asks for (default: {format_frequency(_CLIENT_RATE, 'S/s')})",
    )
    add_cleaning_options(parser).add_argument(
        "--frequency", type=parse_radio_frequency, metavar="HZ", help="which chooses those two"
    )
    parser.set_defaults(noise_from=None)


def execute(args: argparse.Namespace) -> int:
    beam = ["--algorithm"] * bool(args.algorithm) + ["--taps"] * (args.taps != 1)
    aims = ["--clean"] * args.clean + ["--separate"] * (args.separate is not None)
    if aims and (given := aims + beam)[1:]:
        raise RobustbeamError(f"{given[1]} does not go with {given[0]}")
    if args.output_rate and not args.serve:
        raise RobustbeamError("--output-rate goes only with --serve")
    for name in ("bandwidth", "clean", "serve"):
        if getattr(args, name) not in (None, False) and args.sample_rate is None:
            raise RobustbeamError(f"--{name} needs the radio's --sample-rate, such as 2.4M")
    args.clean |= args.serve and not (aims or beam)
    settings = cleaning_from(args)
    if args.clean or args.separate is not None:
        _time_receiver(args, settings)
    else:
        _time_beam(args, args.algorithm or ALGORITHMS[0])
    return 0


def _time_beam(args: argparse.Namespace, algorithm: str) -> None:
    from robustbeam.channels import Channel
    from robustbeam.simulation import sustained_rate, timing_scene

    scene, steering = timing_scene(args.num_channels, is_wide=args.taps > 1)
    beamformer = create(algorithm, steering, taps=args.taps)
    x, _ = scene.generate(_SNAPSHOTS)
    parts = [algorithm, f"{args.num_channels} channels"]
    parts += [f"{args.taps} taps"] * (args.taps > 1)
    tuning_rate, decimation = math.inf, 1
    if args.bandwidth is not None:
        tuner = Channel(args.num_channels, args.sample_rate, _offset(args), args.bandwidth)
        tuning_rate, decimation = sustained_rate(tuner.process, x), tuner.decimation
        parts.append(f"behind a channel of {format_frequency(args.bandwidth)}")
    serving_rate = decimation * _serving_rate(args, decimation, x) if args.serve else math.inf
    parts += [_client(args)] if args.serve else []
    print(f"{', '.join(parts)}, one core\n\nadapt_every    MS/s")
    for _ in range(_LEARNING // _SNAPSHOTS):
        beamformer.process(scene.generate(_SNAPSHOTS)[0])
    rates = {}
    for every in _ADAPT_EVERY:
        beamformer.adapt_every = every
        beam_rate = decimation * sustained_rate(beamformer.process, x)
        rates[every] = 1 / (1 / tuning_rate + 1 / beam_rate + 1 / serving_rate)
        print(f"{every:>11} {rates[every] / 1e6:7.1f}", flush=True)
    if args.sample_rate is not None:
        print(f"\n{advice(rates, args.sample_rate)}")


def _time_receiver(args: argparse.Namespace, settings: dict[str, Any]) -> None:
    """The chain of `run` and `serve`, which has no `adapt_every` to choose."""
    from robustbeam.receiving import Receiver, looped
    from robustbeam.simulation import sustained_rate, timing_scene

    x, _ = timing_scene(args.num_channels)[0].generate(_LOOP_SAMPLES // args.num_channels)
    source, parts = looped(x, args.sample_rate, args.frequency), [f"{len(x)} channels"]
    if args.bandwidth is not None:
        source = source.tuned(offset=_offset(args), bandwidth=args.bandwidth)
        parts.append(f"a channel of {format_frequency(args.bandwidth)}")
    aim = {"clean": True} if args.clean else {"separate": args.separate}
    receiver = Receiver(source, **aim, **settings, report=lambda _: None)
    method = receiver.summary.receptions[0].method
    parts.insert(0, f"cleaning for {method}" if args.clean else f"{args.separate} source(s)")
    parts += [_client(args)] if args.serve else []
    decimation = round(args.sample_rate / source.sample_rate) if args.bandwidth else 1
    chunks, owed = receiver.chunks(), 0

    def receive(band: np.ndarray) -> None:
        nonlocal owed
        owed += band.shape[1]
        while owed > 0:
            owed -= decimation * next(chunks)[1].shape[-1]

    serving_rate = decimation * _serving_rate(args, decimation, x) if args.serve else math.inf
    print(f"{', '.join(parts)}, one core\n", flush=True)
    seconds = {"Receiving": 1 / sustained_rate(receive, x)}
    if args.serve:
        seconds["Clients"] = (args.separate or 1) / serving_rate
        seconds["Together"] = sum(seconds.values())
    for name, each in seconds.items():
        print(f"{name:<10}{1e-6 / each:8.1f} MS/s")
    if args.sample_rate is not None:
        print(f"\n{advice({None: 1 / max(seconds.values())}, args.sample_rate)}")


def _serving_rate(args: argparse.Namespace, decimation: int, x: np.ndarray) -> float:
    """Of an output, into the bytes for a client that is tuned off its centre."""
    from robustbeam.conversion import Converter, window_stages
    from robustbeam.recordings import ENCODINGS
    from robustbeam.simulation import sustained_rate

    own, rate = args.sample_rate / decimation, args.output_rate or _CLIENT_RATE
    if not (stages := window_stages(own, args.bandwidth or own, rate, abs(own - rate) / 4, bits=8)):
        raise RobustbeamError(
            f"{format_frequency(own, 'S/s')} cannot be served as {format_frequency(rate, 'S/s')}; "
            "give an --output-rate that is nearer to it"
        )
    converter, count = Converter(stages), math.ceil(_SNAPSHOTS * min(own / rate, 1))
    return sustained_rate(lambda y: ENCODINGS["cu8"].encode(converter.process(y)), x[:1, :count])


def _client(args: argparse.Namespace) -> str:
    return f"served at {format_frequency(args.output_rate or _CLIENT_RATE, 'S/s')}"


def _offset(args: argparse.Namespace) -> float:
    """Any but 0 costs the same."""
    return (args.sample_rate - args.bandwidth) / 4


def advice(rates: Mapping[Any, float], wanted: float) -> str:
    """The least `adapt_every` whose measured rate leaves headroom above the wanted one.

    What has no such setting has its one rate under None.
    """
    named = format_frequency(wanted, unit="S/s")
    settings = {every: f" with adapt_every = {every}" if every else "" for every in rates}
    for every, rate in rates.items():
        if rate >= _HEADROOM * wanted:
            return (
                f"Yes, {named} runs in real time here{settings[every]}: about "
                f"{wanted / rate:.0%} of a core."
            )
    every = max(rates, key=rates.__getitem__)
    remedy = "Lower the rate, or use fewer antennas."
    if every:
        remedy = "Lower the rate, tune to a channel, or use fewer antennas or taps."
    if rates[every] > wanted:
        return (
            f"Barely: {named} takes {wanted / rates[every]:.0%} of a core{settings[every]}, and "
            f"may lose samples in a busy band. {remedy}"
        )
    return f"No, {named} is too much for one core here. {remedy}"
