"""From the recursion's sums to a worst-case cone program, and from its solution to the weights."""

from typing import Any

import numpy as np

from robustbeam.kernels._filter import samples_at
from robustbeam.kernels._layout import MODULUS
from robustbeam.kernels._recursions import power
from robustbeam.kernels._start import along


def pose(s: Any) -> None:
    """Undo the whitening's scales but not its rotation, so that norms are kept."""
    locked, scales = s.criterion == MODULUS, s.trial_values
    response, signature_norm, w_norm, w_R_w, w_d = 0j, 0.0, 0.0, 0.0, 0.0
    for k in range(s.size):
        scales[k] = np.sqrt(s.values[k])
    for k in range(s.size):
        R, w = samples_at(s.R_columns[k]), np.complex128(s.w.values[k])
        for i in range(s.size):
            s.covariance[i, k] = R[i] * (scales[i] * scales[k])
            w_R_w += (s.w.values[i].conjugate() * (R[i] * w)).real
        s.cone_a[k] = along(s, s.basis, k, s.signature if locked else s.steering)
        response += w.conjugate() * s.cone_a[k] * (1 / scales[k])
        signature_norm, w_norm = (
            signature_norm + power(s.cone_a[k]),
            w_norm + power(w) / s.values[k],
        )
        w_d += (w.conjugate() * s.d.values[k]).real
    gamma, turn, s.cone_epsilon, s.cone_delta = 0.0, 1 + 0j, s.epsilon, 1.0
    if locked:
        # The constraint guards the signal that was found: turned to the output's phase, with ε
        # and δ leaving the present weights a margin. γ is the modulus that they give.
        gain = np.sqrt(power(response))
        gamma, turn, s.cone_delta = w_R_w / w_d, response.conjugate() * (1 / gain), gain / 4
        s.cone_epsilon = min(s.allowance * np.sqrt(signature_norm), gain / np.sqrt(w_norm) / 2)
    for k in range(s.size):
        s.cone_a[k] *= turn
        s.cone_d[k] = s.d.values[k] * (gamma * scales[k]) if locked else 0j


def install(s: Any) -> None:
    """Take `cone_w`, unless it is zero or not finite. `is_solved` says which."""
    norm = 0.0
    for k in range(s.size):
        norm += power(s.cone_w[k]) * s.values[k]
    s.is_solved = 0 < norm < np.inf
    # Unless locked, their scale is free, and must suit single precision.
    scale = 1.0 if s.criterion == MODULUS else 1 / np.sqrt(norm)
    for k in range(s.size if s.is_solved else 0):
        s.w.values[k] = s.cone_w[k] * (scale * np.sqrt(s.values[k]))
