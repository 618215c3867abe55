"""Draws angles.png, beside this file, from the positions that `Array` really uses."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from robustbeam import Array

AZIMUTH = 35
RAY = "tab:green"


def arrow(axes, tip, label, color="0.35"):
    axes.annotate("", tip, (0, 0), arrowprops={"arrowstyle": "->", "color": color}, zorder=1)
    axes.text(*np.multiply(tip, 1.13), label, ha="center", va="center", color=color)


def angle(axes, start, degrees, label):
    """A source `degrees` counter-clockwise from the page's direction `start`."""
    turn = np.radians(start + np.linspace(0, degrees, 30))
    arc = 0.85 * np.array([np.cos(turn), np.sin(turn)])
    axes.plot(*arc, color=RAY)
    axes.annotate("", arc[:, -1], arc[:, -3], arrowprops={"arrowstyle": "-|>", "color": RAY})
    axes.plot(*np.outer(arc[:, -1], [0, 1.55]), "--*", color=RAY, markevery=[1], markersize=13)
    axes.text(*arc[:, 15] * 1.33, label, ha="center", va="center", color=RAY)


def antennas(axes, title, right, up):
    axes.scatter(right, up, 260, "tab:blue", zorder=3)
    for number, point in enumerate(zip(right, up, strict=True)):
        axes.text(*point, number, ha="center", va="center", color="white", zorder=4)
    axes.set(title=title, xlim=(-1.65, 1.65), ylim=(-0.8, 1.6), aspect="equal")
    axes.axis("off")


def from_above(axes, title, array):
    x, y, _ = array.positions.T
    antennas(axes, f"{title}, from above", -y, x)
    arrow(axes, (0, 1.25), "+x, boresight")
    arrow(axes, (-1.35, 0), "+y")
    angle(axes, 90, AZIMUTH, f"azimuth\n+{AZIMUTH}°")


def main():
    figure = Figure((12, 6.2), constrained_layout=True)
    line, circle, kraken, panel, side, notes = figure.subplots(2, 3).flat
    from_above(line, "ula", Array.ula(4, 0.35))
    from_above(circle, "uca", Array.uca(6, 0.55))
    from_above(kraken, "kraken", Array.kraken(0.55))

    _, y, z = Array.ura(2, 3, 0.45).positions.T
    antennas(panel, "ura, from behind, looking along +x", -y, z)
    arrow(panel, (0, 1.25), "+z, up")
    arrow(panel, (-1.35, 0), "+y")

    antennas(side, "elevation, from the side", [], [])
    arrow(side, (0, 1.25), "+z, up")
    arrow(side, (1.35, 0), "+x")
    angle(side, 0, 35, "elevation\n+35°")

    notes.axis("off")
    same = {
        "robustbeam": f"{AZIMUTH}°",
        "KrakenSDR DoA, circle": f"{AZIMUTH}°",
        "KrakenSDR compass": f"{360 - AZIMUTH}°",
        "SigMF spatial": f"−{AZIMUTH}°",
        "the paper's θ": f"{90 + AZIMUTH}°",
    }
    notes.set_title("the same source, as others name it")
    for column, across, side_of in ((same, 0.15, "left"), (same.values(), 0.85, "right")):
        notes.text(across, 0.85, "\n".join(column), ha=side_of, va="top", size=11, linespacing=2)
    figure.savefig(Path(__file__).with_name("angles.png"), dpi=90)


if __name__ == "__main__":
    main()
