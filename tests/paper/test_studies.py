"""The rankings that docs/paper.md reports, on a few seeded trials."""

import csv

import numpy as np
import pytest
from robustbeam.cli._main import main
from robustbeam.paper._studies import STUDIES
from robustbeam.paper._trials import OPTIMUM, TABLE_IV, TABLE_V, published, self_tuned, trial


def mean_sinr(designs, table, trials=8, **scene):
    results = [trial(designs, table, seed, **scene) for seed in range(trials)]
    return {name: np.mean([r[name] for r in results], axis=0).squeeze() for name in results[0]}


def as_published(*names):
    return {name: published(name) for name in names}


def test_the_optimum_is_that_of_the_papers_scene_before_and_after_the_change():
    def steer(degrees):
        return np.exp(-1j * np.pi * np.arange(10) * np.cos(np.radians(degrees)))

    def optimum(decibels, degrees):
        jamming = np.transpose([steer(angle) for angle in degrees]) * 10 ** (
            np.array(decibels) / 20
        )
        unwanted = jamming @ jamming.conj().T + 0.1 * np.eye(10)
        return 10 * np.log10(np.vdot(steer(93), np.linalg.solve(unwanted, steer(93))).real)

    found = trial({}, TABLE_V, 0, snr_db=10, snapshots=2000, step=1000, scattering_deg=0)[OPTIMUM]
    before = optimum([10, 5, 10, 7], [120, 140, 150, 105])
    assert found == pytest.approx([before, optimum([30, 34, 6, 9], [120, 170, 104, 68])])


def test_wc_ccm_beats_wc_cmv_which_beats_loaded_smi():
    designs = as_published("loaded SMI", "WC-CMV", "WC-CCM")
    sinr = mean_sinr(designs, TABLE_IV, snr_db=15, snapshots=500)
    assert sinr["loaded SMI"] + 8 < sinr["WC-CMV"] < sinr["WC-CCM"] - 1 < sinr[OPTIMUM]


def test_rccm_beats_rcmv_which_matches_wc_cmv_and_self_tuning_beats_all():
    designs = as_published("loaded SMI", "WC-CMV", "RCMV-MCG", "RCCM-MCG")
    sinr = mean_sinr(
        designs | {"tuned": self_tuned("RCCM-MCG")}, TABLE_V, snr_db=15, snapshots=1000
    )
    assert sinr["RCMV-MCG"] == pytest.approx(sinr["WC-CMV"], abs=2)
    assert sinr["loaded SMI"] + 8 < sinr["RCMV-MCG"] < sinr["RCCM-MCG"] - 2
    assert sinr["RCCM-MCG"] + 3 < sinr["tuned"] < sinr[OPTIMUM]


def test_the_published_algorithms_recover_from_the_change():
    designs = as_published("WC-CCM", "RCMV-MCG", "RCCM-MCG")
    sinr = mean_sinr(designs, TABLE_V, trials=3, snr_db=0, snapshots=1500, step=500)
    for name in designs:
        assert sinr[name][2] > sinr[name][1] - 1


def test_epsilon_near_its_limit_costs_most_at_high_snr():
    designs = {epsilon: published("WC-CCM", epsilon=epsilon) for epsilon in (1.0, 3.1)}
    low, high = (
        mean_sinr(designs, TABLE_IV, trials=4, snr_db=snr_db, snapshots=200, scattering_deg=0)
        for snr_db in (0, 20)
    )
    assert 3 < low[1.0] - low[3.1] < high[1.0] - high[3.1] - 6


def test_a_gamma_beyond_the_convexity_condition_does_better_still():
    designs = {gamma: published("RCCM-MCG", gamma=gamma) for gamma in (0, 1, 4)}
    sinr = mean_sinr(designs, TABLE_V, snr_db=0, snapshots=1000)
    assert sinr[0] < sinr[1] < sinr[4] - 0.5


def test_the_command_draws_and_tabulates_every_study(tmp_path):
    assert main(["reproduce", "--trials", "1", "-o", str(tmp_path)]) == 0
    tables = sorted(tmp_path.glob("*.csv"))
    assert len(tables) == len(list(tmp_path.glob("*.png"))) == 7
    for study, table in zip(STUDIES, tables, strict=True):
        heading, *rows = csv.reader(table.read_text(encoding="utf-8").splitlines())
        columns = dict(zip(heading, np.array(rows, float).T, strict=True))
        assert columns.pop(study.x_label).tolist() == list(study.x)
        assert any(name.startswith("self-tuned") for name in columns)
        best = np.max([sinr for name, sinr in columns.items() if OPTIMUM in name], axis=0)
        assert all((sinr <= best).all() for sinr in columns.values())


def test_no_trials_is_refused(tmp_path, capsys):
    assert main(["reproduce", "--trials", "0", "-o", str(tmp_path / "out")]) == 1
    assert "from 1 to" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())
