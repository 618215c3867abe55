"""Power inversion, by acquiring a GPS satellite that one antenna cannot find."""

import numpy as np
import pytest
import robustbeam as rb
from robustbeam.simulation import Source, gps_code
from wide_band import wide_scene

PERIOD, PRN = 2046, 7  # samples in a millisecond, at two a chip
SATELLITE = Source(100, modulation="gps", samples_per_symbol=2, prn=PRN)
JAMMERS = [Source(150, 78, "noise"), Source(280, 68, "tone", sweep=0.8, sweep_period=250)]


def sky(jammers=JAMMERS, count=40 * PERIOD):
    """The satellite is 18 dB under the noise, and the channels have any phase."""
    world = wide_scene(SATELLITE, jammers, snr_db=-18, phase_error_deg=180)
    return world.generate(count)[0] / np.float32(10 ** (18 / 20))


def acquire(y, prn=PRN):
    """The code's phase in samples, and its peak over the next highest, from the last 10 ms."""
    code = np.fft.fft(np.repeat(gps_code(prn), 2))
    periods = np.fft.fft(y[-10 * PERIOD :].reshape(10, PERIOD))
    powers = np.sum(np.abs(np.fft.ifft(periods * code.conj())) ** 2, axis=0)
    phase = int(powers.argmax())
    return phase, powers[phase] / np.roll(powers, -phase)[4:-3].max()


def power_db(y):
    return 10 * np.log10(np.mean(np.abs(y[-20_000:]) ** 2))


def test_a_satellite_is_acquired_under_jammers_60_db_above_the_noise():
    x, canceller = sky(), rb.PowerInversion(5, taps=33)
    true_phase, clear = acquire(sky([])[0])
    y = canceller.process(x)
    phase, peak = acquire(y)
    assert acquire(x[0])[1] < 1.5 and acquire(y, PRN + 1)[1] < 1.5
    assert phase == (true_phase + canceller.delay) % PERIOD and peak > clear / 3 > 2
    assert 0 < power_db(y) < 4  # Antenna 0's noise, and a little for each null.
    assert canceller.status.verdict == "cancelling" and canceller.status.suppression_db > 55


def test_one_tap_gives_the_textbook_weights():
    world = wide_scene(SATELLITE, [Source(150, 50, "noise")], snr_db=-18, skew=0, ripple_db=0)
    x, canceller = world.generate(30_000)[0], rb.PowerInversion(5)
    canceller.process(x)
    expected = np.linalg.inv(x.astype(complex) @ x.conj().T)[:, 0]
    np.testing.assert_allclose(canceller.weights, expected / expected[0], atol=0.03)
    assert canceller.status.verdict == "cancelling"


@pytest.mark.parametrize("taps", [1, 9])
def test_with_no_jammer_it_is_antenna_0_and_with_too_many_it_says_so(taps):
    x, canceller = sky([], 30_000), rb.PowerInversion(5, taps=taps)
    y = canceller.process(x)[canceller.delay :]
    assert power_db(y - x[0, : len(y)]) < -20 and canceller.status.verdict == "quiet"
    canceller.process(sky([Source(60 * k, 50, "noise") for k in range(6)], 30_000))
    assert canceller.status.verdict == "full" and "more jammers" in canceller.status.advice()


def test_antenna_1_stands_in_for_a_dead_antenna_0():
    x, canceller = sky(), rb.PowerInversion(5, taps=33)
    x[0] = 0
    assert acquire(canceller.process(x))[1] > 2
    assert canceller.status.dead_channels == (0,)


@pytest.mark.parametrize(
    ("name", "value"), [("steering", np.ones(5)), ("mismatch", 0.2), ("follow", True)]
)
def test_it_cannot_be_aimed(name, value):
    with pytest.raises(rb.RobustbeamError, match="no direction"):
        setattr(rb.PowerInversion(5), name, value)
