"""The paper's array and scenes, and one trial of several beamformers on them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from robustbeam.arrays import Array
from robustbeam.beamformers import LoadedSmi, RccmMcg, RcmvMcg, WcCcm, WcCmv
from robustbeam.simulation import Scene, Source

# The paper's angles run from the array's axis, so broadside is 90°.
_BROADSIDE = 90
_WANTED_DEG = 93
ARRAY = Array.ula(10)
STEERING = ARRAY.steering(_WANTED_DEG - _BROADSIDE)
CHANGE_AT = 1000

# The interferers as (dB above the wanted signal, degrees), before and after the change.
Table = Sequence[Sequence[tuple[int, int]]]
TABLE_IV: Table = (
    ((13, 120), (1, 140), (22, 67), (10, 157)),
    ((30, 120), (25, 170), (4, 104), (9, 68)),
)
TABLE_V: Table = (
    ((10, 120), (5, 140), (10, 150), (7, 105)),
    ((30, 120), (34, 170), (6, 104), (9, 68)),
)

OPTIMUM = "optimum"

# Makes a beamformer from the noise power and the number of snapshots between looks at its weights.
Design = Callable[[float, int], Any]


def published(name: str, **constants: float) -> Design:
    """The paper's beamformer of that name, with any of its constants changed."""

    def make(noise_power: float, step: int) -> Any:
        if name == "loaded SMI":
            return LoadedSmi.as_published(STEERING, noise_power=noise_power)
        settings: dict[str, Any] = dict(constants)
        if name.startswith("WC"):
            # WC-CMV's statistics do not depend on its weights, so only those looked at are needed.
            settings |= {"noise_power": noise_power, "solve_every": step if name == "WC-CMV" else 1}
        return _CLASSES[name].as_published(STEERING, **settings)

    return make


def self_tuned(name: str) -> Design:
    """Today's default of that name, told nothing but the steering vector."""
    return lambda *_: _CLASSES[name](STEERING)


def trial(
    designs: Mapping[str, Design],
    table: Table,
    seed: int,
    *,
    snr_db: float,
    snapshots: int,
    step: int | None = None,
    scattering_deg: float = 2.0,
) -> dict[str, np.ndarray]:
    """The SINR in dB of each design's weights, and the optimum, after every `step` snapshots."""
    step = step or snapshots
    wanted = Source(_WANTED_DEG - _BROADSIDE, scattering_deg=scattering_deg)
    scene = Scene(ARRAY, wanted, snr_db=snr_db, seed=seed)
    beamformers = {name: make(10 ** (-snr_db / 10), step) for name, make in designs.items()}
    curves: dict[str, list[float]] = {name: [] for name in (OPTIMUM, *designs)}
    for start in range(0, snapshots, step):
        pieces = []
        for first, last in (
            (start, min(start + step, CHANGE_AT)),
            (max(start, CHANGE_AT), start + step),
        ):
            if first < last:
                interferers = table[first >= CHANGE_AT]
                scene.jammers = tuple(
                    Source(deg - _BROADSIDE, db, "noise") for db, deg in interferers
                )
                pieces.append(scene.generate(last - first)[0])
        x = np.hstack(pieces)
        curves[OPTIMUM].append(scene.sinr_db(scene.optimum_weights()))
        for name, beamformer in beamformers.items():
            beamformer.process(x)
            curves[name].append(scene.sinr_db(beamformer.weights))
    return {name: np.array(curve) for name, curve in curves.items()}


_CLASSES: dict[str, Any] = {
    "WC-CMV": WcCmv,
    "WC-CCM": WcCcm,
    "RCMV-MCG": RcmvMcg,
    "RCCM-MCG": RccmMcg,
}
