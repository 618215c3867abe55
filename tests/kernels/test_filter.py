"""The vectorised y = w^H x against NumPy."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from robustbeam.beamformers._fixed import FixedBeam


@settings(derandomize=True, deadline=None)
@given(
    st.integers(2, 128),
    st.integers(0, 70),
    st.lists(st.tuples(st.integers(0, 69), st.sampled_from([np.nan, np.inf, 1e30])), max_size=3),
)
def test_any_shape_with_bad_samples_muted_and_nothing_written_past_the_end(channels, count, bad):
    rng = np.random.default_rng(count)
    x = rng.standard_normal((channels, count + 1, 2)).astype("f4").view("c8")[..., 0]
    weights, x = x[:, 0], x[:, 1:]
    expected = weights.conj().astype(complex) @ x
    spoilt = {place: value for place, value in bad if place < count}
    for place, value in spoilt.items():
        x[-1, place], expected[place] = value, 0
    beam, room = FixedBeam(weights), np.full(count + 20, 7, np.complex64)
    beam.process(x, out=room[:count])
    np.testing.assert_allclose(room, [*expected, *[7] * 20], atol=1e-4)
    assert beam.bad_samples == len(spoilt)
