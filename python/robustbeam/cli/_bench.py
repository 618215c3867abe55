"""`robustbeam bench`: the sample rate that this machine sustains."""

import argparse

from robustbeam._quantities import format_frequency, parse_frequency
from robustbeam.beamformers import ALGORITHMS, create

_ADAPT_EVERY = (1, 2, 4, 8, 16, 32, 64)
_HEADROOM = 1.5  # for the scheduler, and for the reviews that a changing scene needs


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It times one core on a simulated scene. Close other programs first."
    parser.add_argument(
        "--num-channels", type=int, default=5, metavar="M", help="2 to 128 (default: 5)"
    )
    parser.add_argument(
        "--algorithm", choices=ALGORITHMS, default=ALGORITHMS[0], help="(default: %(default)s)"
    )
    parser.add_argument(
        "--sample-rate",
        type=parse_frequency,
        metavar="RATE",
        help="the radio's rate, such as 2.4M: say which adapt_every it needs",
    )


def execute(args: argparse.Namespace) -> int:
    from robustbeam.simulation import sustained_rate, timing_scene

    scene, steering = timing_scene(args.num_channels)
    x, _ = scene.generate(1 << 16)
    print(f"{args.algorithm}, {args.num_channels} channels, one core\n\nadapt_every    MS/s")
    rates = {}
    for every in _ADAPT_EVERY:
        rates[every] = sustained_rate(
            create(args.algorithm, steering, adapt_every=every).process, x
        )
        print(f"{every:>11} {rates[every] / 1e6:7.1f}", flush=True)
    if args.sample_rate is None:
        return 0
    print(f"\n{advice(rates, args.sample_rate)}")
    return 0


def advice(rates: dict[int, float], wanted: float) -> str:
    """The least `adapt_every` whose measured rate leaves headroom above the wanted one."""
    named = format_frequency(wanted, unit="S/s")
    for every, rate in rates.items():
        if rate >= _HEADROOM * wanted:
            return f"For {named}, use adapt_every = {every}: about {wanted / rate:.0%} of a core."
    return f"{named} is too much for one core here. Decimate first, or use fewer channels."
