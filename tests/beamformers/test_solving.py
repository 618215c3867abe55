"""The worst-case beamformers' solves: on a side thread, through cvxpy, and failing."""

import subprocess
import sys
import threading
from unittest.mock import Mock

import numpy as np
import pytest
import robustbeam as rb
from jammed import LOOK, run, scene
from robustbeam.beamformers._side_thread import SideThread
from waiting import wait_until


@pytest.mark.parametrize("design", [rb.WcCcm, rb.WcCmv])
def test_both_solvers_give_the_same_output(design):
    x = scene().generate(8000)[0]
    direct, cone = (design(LOOK, 0.3, solver=name).process(x) for name in ("direct", "cvxpy"))
    assert not np.array_equal(direct, cone)
    np.testing.assert_allclose(cone[1000:], direct[1000:], atol=0.01)


@pytest.mark.parametrize("solve_every", [None, 100])
@pytest.mark.parametrize("design", [rb.WcCcm, rb.WcCmv])
def test_a_solve_within_the_kernel_is_the_one_that_python_would_make(design, solve_every):
    x, outputs, returns = scene().generate(40_000)[0], [], []
    for is_direct in (True, False):
        beamformer = design(LOOK, solve_every=solve_every)
        beamformer._is_direct, beamformer._solver = is_direct, Mock(wraps=beamformer._solver)
        outputs.append((beamformer.process(x), beamformer._latest()[1]))
        returns.append(beamformer._solver.call_count)
    np.testing.assert_equal(*outputs)
    assert returns[0] < returns[1] / 2


def test_a_solve_that_fails_within_the_kernel_warns(caplog):
    world, beamformer = scene(), rb.WcCcm(LOOK)
    run(beamformer, world, 50_000)
    beamformer._tracker._state["R"]["values"] = np.nan
    assert run(beamformer, world) < 1
    assert ["solve failed" in record.message for record in caplog.records] == [True]


def test_cvxpy_is_imported_only_when_asked_for():
    code = "import sys, robustbeam; robustbeam.WcCcm([1] * 5); sys.exit('cvxpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("failure", [lambda *_: np.full(5, np.nan), lambda *_: 1 / 0])
def test_a_failed_solve_keeps_the_weights_and_warns_once(failure, caplog):
    world, beamformer = scene(), rb.WcCcm(LOOK)
    run(beamformer, world)
    beamformer._solver, beamformer._is_direct = failure, False
    assert run(beamformer, world) < 1
    assert ["solve failed" in record.message for record in caplog.records] == [True]


def test_the_stream_does_not_wait_for_the_side_thread():
    world, beamformer, release = scene(), rb.WcCcm(LOOK), threading.Event()
    run(beamformer, world, 50_000)
    solve, solvers = beamformer._solver, []

    def stalled(*problem):
        solvers.append(threading.current_thread())
        release.wait()
        return solve(*problem)

    beamformer._solver, side, x = stalled, SideThread(beamformer), world.generate(2048)[0]
    side.start()
    beamformer.process(x)
    wait_until(lambda: solvers)
    weights, last = beamformer._latest()
    beamformer.process(x)
    np.testing.assert_array_equal(beamformer.weights, weights)
    release.set()
    wait_until(lambda: beamformer.process(x).any() and beamformer._latest()[1] > last)
    beamformer.process(x)
    side.stop()
    assert threading.current_thread() not in solvers
    assert not solvers[0].is_alive()
    assert not np.array_equal(beamformer.weights, weights)
    assert run(beamformer, world) < 1
