"""Bad samples and bad channels: the output stays finite, recovers, and the fault is reported."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jammed import ALL, LOOK, MODULUS, ROBUST, WANTED, loss_db, noise, scene
from robustbeam.simulation import Source, measure_sinr_db

JAMMER = [Source(150, 20, "noise")]


def scaled(factor, where):
    def spoil(x):
        with np.errstate(invalid="ignore", over="ignore"):
            x[where] *= factor
        return x

    return spoil


def clipped(x):
    x[:, 4000:6000].real, x[:, 4000:6000].imag = np.sign([x.real, x.imag])[..., 4000:6000]
    return x


PASSING = {
    "level 1e-12": scaled(1e-12, np.s_[:]),
    "level 1e12": scaled(1e12, np.s_[:]),
    "NaN": scaled(np.nan, np.s_[2, 4000:4010]),
    "a long run of NaN": scaled(np.nan, np.s_[:, 4000:7000]),
    "NaN at the start": scaled(np.nan, np.s_[:, :100]),
    "infinity": scaled(np.inf, np.s_[:, 4000]),
    "near overflow": scaled(1e30, np.s_[:, 4000:4100]),
    "impulse": scaled(1e4, np.s_[:, 4000:4003]),
    "impulse at the start": scaled(1e4, np.s_[:, :3]),
    "long impulse": scaled(1e4, np.s_[:, 4000:4050]),
    "gain step down": scaled(0.01, np.s_[:, 4000:]),
    "gain step up": scaled(100, np.s_[:, 4000:]),
    "gain step of 160 dB": scaled(1e-8, np.s_[:, 4000:]),
    "one channel's phase jumps": scaled(np.exp(0.3j), np.s_[1, 4000:]),
    "clipping": clipped,
    "silence": lambda x: np.insert(x, [4000] * 100_000, 0, axis=1),
}


@pytest.mark.parametrize("fault", PASSING)
@pytest.mark.parametrize("design", ROBUST)
def test_recovery(design, fault):
    world = scene(jammers=JAMMER)
    x, sent = world.generate(24_000)
    clean = loss_db(world, x, sent, design(LOOK).process(x))
    y = design(LOOK).process(PASSING[fault](x.copy()))
    assert np.isfinite(y).all()
    assert loss_db(world, x, sent, y) < clean + 1


@pytest.mark.parametrize("length", [10, 31, 50])
@pytest.mark.parametrize("design", MODULUS)
def test_a_short_run_of_nan_on_one_channel_leaves_no_trace(design, length):
    for seed in range(10):
        world = scene(seed=seed)
        x, sent = world.generate(12_000)
        y = design(LOOK).process(scaled(np.nan, np.s_[2, 4000 : 4000 + length])(x.copy()))
        assert loss_db(world, x, sent, y) < 0.5


def loose_cable(x):
    x[3, 4000:] = 0.2 * noise(np.random.default_rng(1), x.shape[1] - 4000)
    return x


def duplicated(x):
    x[3] = x[0]
    return x


@pytest.mark.parametrize("design", ROBUST)
@pytest.mark.parametrize(
    ("spoil", "dead"),
    [
        (scaled(0, np.s_[3, 4000:]), (3,)),
        (scaled(0, np.s_[3]), (3,)),
        (scaled(np.nan, np.s_[3, 4000:]), (3,)),
        (loose_cable, (3,)),
        (duplicated, (0, 3)),
    ],
)
def test_a_dead_channel_is_reported_and_left_out(design, spoil, dead):
    world, beamformer = scene(jammers=JAMMER), design(LOOK)
    x, sent = world.generate(16_000)
    y = beamformer.process(spoil(x.copy()))[-4000:]
    assert beamformer.status.dead_channels == dead
    live, sent = np.delete(x[:, -4000:], dead, axis=0), sent[-4000:]
    best = np.linalg.lstsq(live.T, sent, rcond=None)[0] @ live
    assert measure_sinr_db(y, sent) > measure_sinr_db(best, sent) - 1.5


def test_a_channel_that_returns_is_used_again():
    beamformer, x = MODULUS[0](LOOK), scene().generate(100_000)[0]
    beamformer.process(scaled(0, np.s_[3, :20_000])(x))
    assert beamformer.status.dead_channels == ()
    assert beamformer.weights[3] != 0


@pytest.mark.parametrize("design", ALL)
def test_bad_samples_are_counted_and_muted(design):
    beamformer, x = design(LOOK), scene(jammers=JAMMER).generate(8000)[0]
    x[1, 3000:3005], x[:, 4000], x[:, 5000:5003] = np.nan, np.inf, 1e4 * x[:, 5000:5003]
    y = beamformer.process(x)
    assert beamformer.status.bad_samples == 9
    assert np.flatnonzero(y == 0).tolist() == [3000, 3001, 3002, 3003, 3004, 4000]


def test_a_jammer_that_leaves_its_null_is_no_bad_sample():
    world, beamformer = scene(), MODULUS[0](LOOK)
    for step in range(30):
        world.jammers = [Source(150 + 3 * step, 30, "noise")]
        beamformer.process(world.generate(4007)[0])
    assert beamformer.status.bad_samples == 0


@pytest.mark.parametrize("jammers", [[], JAMMER])
@pytest.mark.parametrize("design", ROBUST)
def test_noise_free_input(design, jammers):
    x, sent = scene(WANTED, jammers, snr_db=300).generate(30_000)
    y = design(LOOK).process(x)
    assert measure_sinr_db(y[-4000:], sent[-4000:]) > (60 if design in MODULUS else 28)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    design=st.sampled_from(ALL),
    faults=st.lists(
        st.tuples(
            st.sampled_from([0, 1e-30, 1e-9, 1e9, 1e17, 1e30, np.nan, np.inf, "stuck"]),
            st.sampled_from([np.s_[:], np.s_[0], np.s_[1:], np.s_[2:4]]),
            st.integers(0, 3000),
            st.sampled_from([1, 10, 40, 500, 3000]),
        ),
        max_size=5,
    ),
)
def test_any_mixture_of_faults_is_survived(design, faults):
    world = scene(jammers=JAMMER, snr_db=0)
    x, sent = world.generate(90_000)
    for factor, rows, start, length in faults:
        if factor == "stuck":
            x[rows, start : start + length] = 1
        else:
            scaled(factor, np.s_[rows, start : start + length])(x)
    y = design(LOOK).process(x)
    assert np.isfinite(y).all()
    assert loss_db(world, x, sent, y) < 2
