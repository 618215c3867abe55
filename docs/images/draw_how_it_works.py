"""Draws the pictures of how-it-works.md, beside this file. The library supplies every number."""

from pathlib import Path

import numpy as np
import robustbeam as rb
import scipy.linalg
from matplotlib.figure import Figure
from robustbeam.simulation import Scene, Source, measure_sinr_db

ARRAY = rb.Array.ula(5, spacing=0.5)
SIGNAL, JAMMER, LOOK, JAMMER_DB, SNR_DB = 24, -35, 20, 20, 20
POINTING_DEG = 6  # that the worst-case design allows for
SNAPSHOTS, SCORED = 20_000, slice(-8000, None)
AZIMUTHS = np.linspace(-90, 90, 3601)
MISMATCH = rb.mismatch_from_errors(ARRAY, LOOK, pointing_deg=POINTING_DEG)
COLOURS = {
    "one antenna": "tab:orange",
    "fixed beam": "tab:gray",
    "MVDR": "tab:brown",
    "worst case": "tab:purple",
    "robustbeam's default": "tab:blue",
}


def scene_at(snr_db):
    jammer = Source(JAMMER, JAMMER_DB, "noise")
    return Scene(ARRAY, Source(SIGNAL, modulation="qpsk"), [jammer], snr_db=snr_db)


def designs(x):
    """Each design's weights, after it has seen `x`."""
    a = ARRAY.steering(LOOK)
    mvdr = scipy.linalg.solve(x.astype(complex) @ x.conj().T, a)
    weights = {"one antenna": np.eye(len(a))[0], "fixed beam": a / np.vdot(a, a)}
    weights["MVDR"] = mvdr / np.vdot(a, mvdr)
    for name, beamformer in (
        ("worst case", rb.WcCmv(a, MISMATCH)),
        ("robustbeam's default", rb.RccmMcg(a)),
    ):
        beamformer.process(x)
        weights[name] = beamformer.weights
    return weights


def gain_db(weights, azimuths):
    return 20 * np.log10(np.abs(weights.conj() @ ARRAY.steering(azimuths)))


def save(figure, name):
    figure.savefig(Path(__file__).with_name(f"{name}.png"), dpi=90)


def draw_steering_vector():
    figure = Figure((10, 4.4), constrained_layout=True)
    axes = figure.subplots()
    across = ARRAY.positions[:, 1].mean() - ARRAY.positions[:, 1]
    towards = np.array([-np.sin(np.radians(SIGNAL)), np.cos(np.radians(SIGNAL))])
    for distance in np.arange(-1, 2, 0.5):
        front = distance * towards + np.outer([-3, 3], [towards[1], -towards[0]])
        front = np.linspace(*front, 600)
        axes.plot(*front[front[:, 1] > 0].T, color="tab:green", alpha=0.35)
    axes.annotate("", 0.3 * towards, 0.8 * towards, arrowprops={"color": "tab:green", "width": 2})
    on_white = {"ha": "center", "backgroundcolor": "white"}
    axes.text(*0.9 * towards, f"a wave from {SIGNAL}°", color="tab:green", **on_white)
    axes.scatter(across, 0 * across, 300, "tab:blue", zorder=3)
    turn = np.exp(2j * np.pi * np.linspace(0, 1, 60))
    for number, at in enumerate(across):
        axes.text(at, 0, number, ha="center", va="center", color="white")
        centre = at - 0.35j
        axes.plot((centre + 0.19 * turn).real, (centre + 0.19 * turn).imag, color="0.8")
        for azimuth, style in ((SIGNAL, "-"), (LOOK, "--")):
            phases = ARRAY.steering(azimuth) / ARRAY.steering(azimuth)[len(ARRAY) // 2]
            hand = centre + 0.19 * np.array([0, phases[number]])
            axes.plot(hand.real, hand.imag, style, color="tab:green" if style == "-" else "k")
    axes.text(
        1.3, 0, "antennas, half a\nwavelength apart", va="center", **on_white | {"ha": "left"}
    )
    axes.text(1.3, -0.28, "the phase at each", color="tab:green")
    axes.text(1.3, -0.45, f"dashed: as expected\nfrom {LOOK}°", va="center")
    axes.set(xlim=(-1.4, 2.1), ylim=(-0.6, 0.95), aspect="equal")
    axes.axis("off")
    save(figure, "steering_vector")


def draw_patterns(name, scene, weights, shown, is_protected=False):
    figure = Figure((10, 3.8), constrained_layout=True)
    axes = figure.subplots()
    for design in shown:
        label = f"{design}: SINR {scene.sinr_db(weights[design]):.0f} dB"
        pattern = gain_db(weights[design], AZIMUTHS) - gain_db(weights[design], LOOK)
        axes.plot(AZIMUTHS, pattern, color=COLOURS[design], label=label)
    for azimuth, label, colour, style, side in (
        (JAMMER, "jammer", "tab:red", ":", "center"),
        (LOOK, "look direction", "black", "--", "right"),
        (SIGNAL, "signal", "tab:green", ":", "left"),
    ):
        axes.axvline(azimuth, color=colour, linestyle=style, linewidth=1)
        axes.text(azimuth, 1.02, label, color=colour, ha=side, transform=axes.get_xaxis_transform())
    if is_protected:
        span = LOOK - POINTING_DEG, LOOK + POINTING_DEG
        axes.axvspan(*span, color="tab:purple", alpha=0.15, linewidth=0, label="protected")
    axes.set(xlabel="azimuth, degrees", ylabel="gain over the look direction's, dB")
    axes.set(xlim=(-90, 90), ylim=(-60, 25))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    save(figure, name)


def draw_constellations(x, sent, weights):
    figure = Figure((10, 3.1), constrained_layout=True)
    turn = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    shown = ("one antenna", "fixed beam", "worst case", "robustbeam's default")
    for axes, design in zip(figure.subplots(1, len(shown)), shown, strict=True):
        y = (weights[design].conj() @ x)[SCORED]
        y = y / np.sqrt(np.mean(np.abs(y) ** 2))
        cost, sinr_db = np.mean((np.abs(y) ** 2 - 1) ** 2), measure_sinr_db(y, sent[SCORED])
        axes.plot(y.real[:1500], y.imag[:1500], ".", markersize=2, color=COLOURS[design])
        axes.plot(turn.real, turn.imag, "k", linewidth=0.6)
        axes.set(title=design, xlabel=f"cost {cost:.3f}, SINR {sinr_db:.0f} dB", aspect="equal")
        axes.set(xlim=(-2, 2), ylim=(-2, 2), xticks=[], yticks=[])
    figure.suptitle("Output samples, I against Q. The circle is a constant modulus.", size=10)
    save(figure, "constant_modulus")


def draw_sinr_against_snr():
    figure = Figure((10, 3.8), constrained_layout=True)
    axes = figure.subplots()
    snrs_db = np.arange(-10, 31, 5)
    scenes = [scene_at(snr_db) for snr_db in snrs_db]
    found = [designs(scene.generate(SNAPSHOTS)[0]) for scene in scenes]
    for design in reversed(list(COLOURS)[1:]):
        sinrs_db = [scene.sinr_db(each[design]) for scene, each in zip(scenes, found, strict=True)]
        axes.plot(snrs_db, sinrs_db, ".-", color=COLOURS[design], label=design)
    best = [scene.sinr_db(scene.optimum_weights()) for scene in scenes]
    axes.plot(snrs_db, best, "k:", label="optimum")
    axes.set(xlabel="the signal's SNR at one antenna, dB", ylabel="SINR of the output, dB")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    save(figure, "sinr_against_snr")


def main():
    scene = scene_at(SNR_DB)
    x, sent = scene.generate(SNAPSHOTS)
    weights = designs(x)
    draw_steering_vector()
    draw_patterns("mvdr", scene, weights, ("fixed beam", "MVDR"))
    draw_patterns("worst_case", scene, weights, ("MVDR", "worst case"), is_protected=True)
    draw_constellations(x, sent, weights)
    draw_sinr_against_snr()


if __name__ == "__main__":
    main()
