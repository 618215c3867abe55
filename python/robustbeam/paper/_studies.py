"""The paper's seven studies: what each varies, and how it is drawn."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from robustbeam.paper._trials import (
    CHANGE_AT,
    OPTIMUM,
    TABLE_IV,
    TABLE_V,
    Design,
    Table,
    published,
    self_tuned,
    trial,
)
from robustbeam.plots import new_figure, save_figure

Curves = dict[str, np.ndarray]

TUNED = "self-tuned"
EPSILONS = (0.1, 0.5, 1.0, 1.5, 2.1, 2.6, 2.9, 3.1)
SNRS_DB = (-10, -5, 0, 5, 10, 15, 20)
GAMMAS = (0, 0.5, 1, 2, 4, 8)
_STEP = 40
SNAPSHOTS = tuple(range(_STEP, 2001, _STEP))


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    x_label: str
    x: Sequence[float]
    one_trial: Callable[[int], Curves]  # From a seed, each curve's SINR in dB at every x.

    def run(self, trials: int, advance: Callable[[int], object] = lambda _: None) -> Curves:
        """The mean in dB over that many trials."""
        results = []
        for seed in range(trials):
            results.append(self.one_trial(seed))
            advance(1)
        return {name: np.mean([result[name] for result in results], axis=0) for name in results[0]}

    def draw(self, curves: Curves, path: Path) -> None:
        figure = new_figure(8.5, 4.2)
        axes = figure.add_subplot()
        colors: dict[str, str] = {}
        for label, sinr_db in curves.items():
            # Curves of one condition share a colour. Without conditions each has its own.
            name, _, condition = label.partition(", ")
            if label == OPTIMUM:
                color = "black"
            else:
                color = colors.setdefault(condition or name, f"C{len(colors)}")
            style = ":" if name == OPTIMUM else "--" if name.startswith(TUNED) else "-"
            marker = "." if style == "-" and len(self.x) < 20 else None
            axes.plot(self.x, sinr_db, style, color=color, marker=marker, label=label)
        if self.x is SNAPSHOTS:
            axes.axvline(CHANGE_AT, color="gray", linewidth=0.8, label="the interferers change")
        axes.set(title=self.title, xlabel=self.x_label, ylabel="SINR, dB")
        note = {"title": "Solid curves are as published", "title_fontsize": "small"}
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", **note)
        save_figure(figure, path)


def _designs(*names: str) -> dict[str, Design]:
    """Those of the paper, and the last of them self-tuned."""
    designs = {name: published(name) for name in names}
    return designs | {f"{TUNED} {names[-1]}": self_tuned(names[-1])}


def _against_epsilon(conditions: Mapping[str, tuple[float, float]], seed: int) -> Curves:
    designs = {str(epsilon): published("WC-CCM", epsilon=epsilon) for epsilon in EPSILONS}
    designs[TUNED] = self_tuned("WC-CCM")
    curves = {}
    for condition, (snr_db, spread) in conditions.items():
        found = trial(designs, TABLE_IV, seed, snr_db=snr_db, snapshots=200, scattering_deg=spread)
        curves[f"WC-CCM, {condition}"] = np.concatenate([found[str(e)] for e in EPSILONS])
        for name in (TUNED, OPTIMUM):
            curves[f"{name}, {condition}"] = found[name].repeat(len(EPSILONS))
    return curves


def _against_snapshots(designs: Mapping[str, Design], table: Table, seed: int) -> Curves:
    return trial(designs, table, seed, snr_db=0, snapshots=SNAPSHOTS[-1], step=_STEP)


def _against_snr(designs: Mapping[str, Design], table: Table, snapshots: int, seed: int) -> Curves:
    found = [trial(designs, table, seed, snr_db=snr, snapshots=snapshots) for snr in SNRS_DB]
    return {name: np.concatenate([at_snr[name] for at_snr in found]) for name in found[0]}


_CONE = _designs("loaded SMI", "WC-CMV", "WC-CCM")
_MCG = _designs("loaded SMI", "WC-CMV", "RCMV-MCG", "RCCM-MCG")
_BY_GAMMA = {f"γ = {gamma}": published("RCCM-MCG", gamma=gamma) for gamma in GAMMAS}

STUDIES = (
    Study(
        "epsilon-scattering",
        "WC-CCM against ε under scattering: SNR 15 dB, 200 snapshots",
        "ε, the steering error that is allowed for",
        EPSILONS,
        partial(_against_epsilon, {f"spread {deg}°": (15, deg) for deg in (1, 2, 4)}),
    ),
    Study(
        "epsilon-snr",
        "WC-CCM against ε without mismatch: 200 snapshots",
        "ε, the steering error that is allowed for",
        EPSILONS,
        partial(_against_epsilon, {f"SNR {snr} dB": (snr, 0) for snr in (0, 10, 20)}),
    ),
    Study(
        "cone-snapshots",
        "WC-CCM when the interferers change: SNR 0 dB",
        "snapshots",
        SNAPSHOTS,
        partial(_against_snapshots, _CONE, TABLE_IV),
    ),
    Study(
        "cone-snr",
        "WC-CCM against SNR: 500 snapshots",
        "SNR, dB",
        SNRS_DB,
        partial(_against_snr, _CONE, TABLE_IV, 500),
    ),
    Study(
        "mcg-snapshots",
        "The MCG algorithms when the interferers change: SNR 0 dB",
        "snapshots",
        SNAPSHOTS,
        partial(_against_snapshots, _MCG, TABLE_V),
    ),
    Study(
        "mcg-snr",
        "The MCG algorithms against SNR: 1500 snapshots",
        "SNR, dB",
        SNRS_DB,
        partial(_against_snr, _MCG, TABLE_V, 1500),
    ),
    Study(
        "gamma",
        "RCCM-MCG for several γ: SNR 0 dB",
        "snapshots",
        SNAPSHOTS,
        partial(_against_snapshots, _BY_GAMMA | {TUNED: self_tuned("RCCM-MCG")}, TABLE_V),
    ),
)
