"""The BLAS has one thread while a beamformer uses it, and the user's number afterwards."""

import threading

import numpy as np
import pytest
import robustbeam as rb
import threadpoolctl
from robustbeam import _blas
from robustbeam._blas import one_blas_thread


def threads():
    """Of each BLAS. One that cvxpy brings always has one."""
    found = threadpoolctl.threadpool_info()
    return [library["num_threads"] for library in found if library["user_api"] == "blas"]


@pytest.fixture
def usual():
    with one_blas_thread():  # which loads SciPy's BLAS
        pass
    with threadpoolctl.threadpool_limits(2, "blas"):
        assert 2 in threads()
        yield threads()


def test_a_review_has_one_thread_and_gives_the_others_back(monkeypatch, usual):
    seen, cholesky = set(), np.linalg.cholesky
    monkeypatch.setattr(np.linalg, "cholesky", lambda a: seen.add(max(threads())) or cholesky(a))
    x = np.random.default_rng(0).standard_normal((2, 20_000)).view(complex)
    rb.RccmMcg(np.ones(2), taps=9).process(x)
    assert (seen, threads()) == ({1}, usual)


def test_two_threads_that_overlap_leave_no_limit_behind(usual):
    has_entered, may_leave = threading.Event(), threading.Event()

    def stay():
        with one_blas_thread():
            has_entered.set()
            may_leave.wait()

    other = threading.Thread(target=stay)
    with one_blas_thread():
        other.start()
        has_entered.wait()
        meanwhile = max(threads())
    may_leave.set()
    other.join()
    assert (meanwhile, threads()) == (1, usual)


def test_a_threadpoolctl_that_can_deadlock_is_not_used(monkeypatch, usual):
    monkeypatch.setattr(threadpoolctl, "__version__", "3.6.0")
    monkeypatch.setattr(_blas, "_libraries", _blas._libraries.__wrapped__)
    with one_blas_thread():
        assert threads() == usual
