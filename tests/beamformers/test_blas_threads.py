"""The BLAS has one thread while a beamformer uses it, and the user's number afterwards."""

import threading

import numpy as np
import pytest
import robustbeam as rb
import threadpoolctl
from robustbeam._blas import one_blas_thread


def threads():
    """Of every BLAS. One that another library has brought later, as cvxpy does, is left alone."""
    found = threadpoolctl.threadpool_info()
    return {library["num_threads"] for library in found if library["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads():
    with one_blas_thread():  # which loads SciPy's BLAS
        pass
    with threadpoolctl.threadpool_limits(2, "blas"):
        yield


def test_a_review_has_one_thread_and_gives_the_others_back(monkeypatch):
    seen, cholesky = set(), np.linalg.cholesky
    monkeypatch.setattr(np.linalg, "cholesky", lambda a: seen.add(min(threads())) or cholesky(a))
    x = np.random.default_rng(0).standard_normal((2, 20_000)).view(complex)
    rb.RccmMcg(np.ones(2), taps=9).process(x)
    assert (seen, threads()) == ({1}, {2})


def test_two_threads_that_overlap_leave_no_limit_behind():
    has_entered, may_leave = threading.Event(), threading.Event()

    def stay():
        with one_blas_thread():
            has_entered.set()
            may_leave.wait()

    other = threading.Thread(target=stay)
    with one_blas_thread():
        other.start()
        has_entered.wait()
        meanwhile = min(threads())
    may_leave.set()
    other.join()
    assert (meanwhile, threads()) == (1, {2})
