"""`robustbeam bench`: whether this machine keeps up with a radio."""

import argparse
import math

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import format_frequency, parse_count, parse_frequency
from robustbeam.beamformers import ALGORITHMS, create

_ADAPT_EVERY = (1, 2, 4, 8, 16, 32, 64)
_HEADROOM = 2  # for the scheduler, and for the reviews that a busy band needs
_SNAPSHOTS = 1 << 16
_LEARNING = 1 << 17  # adapted snapshots, after which the taps are reviewed rarely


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
    add("--algorithm", choices=ALGORITHMS, default=ALGORITHMS[0], help="(default: %(default)s)")


def execute(args: argparse.Namespace) -> int:
    from robustbeam.channels import Channel
    from robustbeam.simulation import sustained_rate, timing_scene

    if args.bandwidth is not None and args.sample_rate is None:
        raise RobustbeamError("--bandwidth needs the radio's --sample-rate, such as 2.4M")
    scene, steering = timing_scene(args.num_channels, is_wide=args.taps > 1)
    beamformer = create(args.algorithm, steering, taps=args.taps)
    x, _ = scene.generate(_SNAPSHOTS)
    parts = [args.algorithm, f"{args.num_channels} channels"]
    parts += [f"{args.taps} taps"] * (args.taps > 1)
    tuning_rate, decimation = math.inf, 1
    if args.bandwidth is not None:
        # Any offset but 0 costs the same.
        offset = (args.sample_rate - args.bandwidth) / 4
        tuner = Channel(args.num_channels, args.sample_rate, offset, args.bandwidth)
        tuning_rate, decimation = sustained_rate(tuner.process, x), tuner.decimation
        parts.append(f"behind a channel of {format_frequency(args.bandwidth)}")
    print(f"{', '.join(parts)}, one core\n\nadapt_every    MS/s")
    for _ in range(_LEARNING // _SNAPSHOTS):
        beamformer.process(scene.generate(_SNAPSHOTS)[0])
    rates = {}
    for every in _ADAPT_EVERY:
        beamformer.adapt_every = every
        rates[every] = 1 / (
            1 / tuning_rate + 1 / (decimation * sustained_rate(beamformer.process, x))
        )
        print(f"{every:>11} {rates[every] / 1e6:7.1f}", flush=True)
    if args.sample_rate is not None:
        print(f"\n{advice(rates, args.sample_rate)}")
    return 0


def advice(rates: dict[int, float], wanted: float) -> str:
    """The least `adapt_every` whose measured rate leaves headroom above the wanted one."""
    named = format_frequency(wanted, unit="S/s")
    for every, rate in rates.items():
        if rate >= _HEADROOM * wanted:
            return (
                f"Yes, {named} runs in real time here with adapt_every = {every}: about "
                f"{wanted / rate:.0%} of a core."
            )
    remedy = "Lower the rate, tune to a channel, or use fewer antennas or taps."
    every = max(rates, key=rates.__getitem__)
    if rates[every] > wanted:
        return (
            f"Barely: {named} takes {wanted / rates[every]:.0%} of a core with adapt_every = "
            f"{every}, and may lose samples in a busy band. {remedy}"
        )
    return f"No, {named} is too much for one core here. {remedy}"
