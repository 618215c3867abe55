"""Each demodulator against audio that is known, and the squelch."""

import numpy as np
import pytest
from crowded_band import gaussian
from robustbeam.conversion import Converter, audio_stages


def heard(z, mode, width, rate=48_000, squelch=None):
    converter = Converter(audio_stages(mode, 2 * width, width, rate, squelch))
    audio = np.hstack([converter.process(z[None].astype(np.complex64)), converter.flush()])[0]
    assert len(audio) == pytest.approx(len(z) * rate / (2 * width), abs=1)
    return audio


def seconds(width, length=1):
    return np.arange(round(2 * width * length)) / (2 * width)


def tone_in(audio, hertz, rate=48_000):
    """The complex amplitude of a cosine in the middle of the audio, and the RMS of the rest."""
    middle = np.arange(len(audio) // 4, 3 * len(audio) // 4)
    turns = np.exp(2j * np.pi * hertz / rate * middle)
    amplitude = 2 * np.mean(audio[middle] * turns.conj())
    return amplitude, np.std(audio[middle] - (amplitude * turns).real)


def fm(t, hertz, deviation):
    return np.exp(1j * deviation / hertz * np.sin(2 * np.pi * hertz * t))


@pytest.mark.parametrize("rate", [22_050, 48_000])
@pytest.mark.parametrize("hertz", [20, 1200, 2200])
def test_fm_is_flat_and_on_time(hertz, rate):
    audio = heard(1e-6 * fm(seconds(12.5e3), hertz, 2000), "fm", 12.5e3, rate)
    amplitude, rest = tone_in(audio, hertz, rate)
    assert abs(amplitude) == pytest.approx(2000 / 12.5e3, rel=0.02) and rest < 2e-3
    assert abs(np.angle(amplitude)) / (2 * np.pi * hertz) < 1 / 25e3


@pytest.mark.parametrize("hertz", [400, 5000, 14_000])
def test_broadcast_fm_is_deemphasised_and_has_no_pilot(hertz):
    t = seconds(200e3, 0.2)
    amplitude, rest = tone_in(heard(fm(t, hertz, 40e3) * fm(t, 19e3, 7e3), "wfm", 200e3), hertz)
    assert abs(amplitude) == pytest.approx(0.4 / abs(1 + 2j * np.pi * hertz * 75e-6), rel=0.02)
    assert rest < 1e-3


def test_broadcast_fm_at_the_rate_of_an_rds_decoder_is_the_multiplex():
    audio = heard(fm(seconds(200e3, 0.2), 57e3, 3e3), "wfm", 200e3, 171_000)
    assert abs(tone_in(audio, 57e3, 171_000)[0]) == pytest.approx(0.03, rel=0.05)


def test_am_is_as_loud_as_its_modulation_however_it_fades_and_is_mistuned():
    t = seconds(10e3, 4)
    z = (1 + 0.6 * np.cos(2 * np.pi * 700 * t)) * np.exp(2j * np.pi * 150 * t) * 10 ** (t / 8)
    amplitude, rest = tone_in(heard(z, "am", 10e3), 700)
    assert amplitude == pytest.approx(0.3, rel=0.05) and rest < 5e-3


@pytest.mark.parametrize("rate", [4000, 12_000, 48_000])
@pytest.mark.parametrize(("mode", "side"), [("usb", 1), ("lsb", -1)])
def test_a_sideband_has_its_pitch_and_the_other_is_stopped(mode, side, rate):
    t = seconds(3e3, 4)
    wanted, other = (np.exp(2j * np.pi * side * (hertz - 1500) * t) for hertz in (800, -300))
    amplitude, rest = tone_in(heard(1e-4 * (wanted + other), mode, 3e3, rate), 800, rate)
    assert 0.3 < abs(amplitude) < 1 and rest < 3e-3


@pytest.mark.parametrize(("mode", "width"), [("fm", 12.5e3), ("am", 10e3), ("usb", 3e3)])
def test_the_squelch_passes_a_whole_transmission_and_no_noise_at_any_level(mode, width):
    t = seconds(width, 30)
    voice = np.exp(2j * np.pi * 300 * t) * np.sin(2 * np.pi * 3 * t)
    sent = {"fm": fm(t, 1000, 3000), "am": 1 + 0.5 * voice.real, "usb": 1.5 * voice}[mode]
    noise = gaussian(3, len(t))
    z = noise / np.std(noise) * np.where(t > 20, 100, 1) + 2.5 * sent * ((t > 5.01) & (t < 8))
    audio = heard(z, mode, width, squelch=6)
    on = np.abs(audio[: len(audio) // 480 * 480]).reshape(-1, 480).max(axis=1) > 1e-6  # by 10 ms
    assert on[501:800].all()
    assert not on[:450].any() and not on[880:1950].any() and not on[2090:].any()
