import numpy as np
import pytest
from miscalibration import ARRAY, DELAYS, GAINS, NO_DELAYS, received, reference
from numpy.testing import assert_allclose
from robustbeam import Array, RobustbeamError
from robustbeam.arrays._calibration import measure_calibration
from robustbeam.arrays._correction import Aligner
from robustbeam.cli._main import main
from robustbeam.simulation import Scene, Source

TIME = np.arange(20_000)


def assert_found(calibration, delays=DELAYS):
    assert calibration.delays.tolist() == delays.tolist()
    assert_allclose(calibration.gains, GAINS, rtol=0.02)


@pytest.mark.parametrize("level", [1e-6, 1, 3e4])
@pytest.mark.parametrize(
    "source",
    [
        {},
        {"snr_db": 8},
        {"snr_db": 300},
        {"samples_per_symbol": 10, "offset": 0.2},
        {"modulation": "qpsk", "samples_per_symbol": 4, "rolloff": 0.35},
        {"duty": 0.3, "period": 12_000, "snr_db": 25},
    ],
    ids=str,
)
def test_a_common_reference_gives_the_errors(source, level):
    assert_found(ARRAY.calibrated(level * received(reference(**source))).calibration)


def test_a_source_at_a_known_direction_gives_the_errors():
    x = received(reference(azimuth=70, elevation=10))
    once = ARRAY.calibrated(x, 70, 10)
    assert_found(once.calibration)
    assert_found(once.calibrated(x, 70, 10).calibration)
    assert once.calibration.frequency == 600e6


def test_two_channels_are_enough():
    found = Array.ula(2).calibrated(received(reference())[:2]).calibration
    assert found.delays.tolist() == [0, 3]
    assert_allclose(found.gains, GAINS[:2], rtol=0.02)


def test_dc_offsets_bad_samples_and_a_noisy_channel_do_not_bias_it():
    x = received(reference()) + np.array([[0.5], [0.3j], [-0.4], [0], [1]])
    x[3] += 0.4 * reference(snr_db=0, power_db=-100)[3]
    x[1, 500], x[4, 900] = np.nan, np.inf
    assert_found(ARRAY.calibrated(x).calibration)


@pytest.mark.parametrize("snr_db", [8, 30, 300])
def test_a_tone_invents_no_delay_and_says_that_it_cannot_see_one(snr_db):
    x = received(reference(snr_db=snr_db, modulation="tone", offset=0.013), delays=NO_DELAYS)
    calibration, _, notes = measure_calibration(x)
    assert_found(calibration, NO_DELAYS)
    assert "too narrow" in notes[0]


@pytest.mark.parametrize("oversampling", [20, 35, 50, 80])
def test_a_narrow_reference_gives_the_exact_delays_or_says_that_it_may_not(oversampling):
    delays = np.array([0, 1, -1, 2, 7])
    x = received(reference(snr_db=15, samples_per_symbol=oversampling), delays=delays)
    calibration, _, notes = measure_calibration(x)
    assert np.abs(calibration.delays - delays).max() <= (2 if notes else 0)


def test_a_repeating_reference_gives_the_shortest_delay():
    x = np.tile(reference(1000, snr_db=300), 20) + reference(power_db=-100)
    calibration, snr_db, notes = measure_calibration(received(x))
    assert_found(calibration)
    assert_allclose(snr_db, 20, atol=0.5)
    assert notes == []


def changed(channel, change):
    x = received(reference())
    x[channel] = change(x[channel])
    return x


def half_a_sample_late(row):
    return np.fft.ifft(np.fft.fft(row) * np.exp(-1j * np.pi * np.fft.fftfreq(len(row))))


def tone_on_separate_oscillators():
    offsets = np.array([[0], [1e-4], [3e-4], [-2e-4], [5e-4]])
    return reference(modulation="tone", offset=0.1) * np.exp(2j * np.pi * offsets * TIME)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: reference(snr_db=0), "too weak: -?0.. dB"),
        (lambda: reference(power_db=-100), "no signal in common with channels 1 to 4"),
        (lambda: reference(power_db=-100) + 0.05, "no signal in common"),
        (lambda: changed(2, lambda row: row * np.exp(0.01j * TIME)), "channel 2 .*not coherent"),
        (lambda: changed(2, lambda row: row * np.exp(5e-5j * TIME)), "phase of channel 2 strays"),
        (tone_on_separate_oscillators, "not coherent"),
        (lambda: changed(3, lambda row: np.roll(row, 6000)), "channel 3 within 5000 samples"),
        (lambda: changed(3, half_a_sample_late), "Channel 3 lags by 0.5"),
        (lambda: changed(4, lambda row: 0 * row + 0.1), "No signal is on channel 4"),
        (lambda: 0 * reference(), "No signal is on channels 0 to 4"),
        (lambda: reference(others=[Source(100, -4)]), "second signal"),
        (lambda: reference(modulation="tone"), "at 0 Hz"),
        (lambda: reference(100), "at least 256"),
        (lambda: reference()[:4], "5 channels"),
    ],
)
def test_an_unfit_reference_gets_a_message_and_no_calibration(make, reason):
    with pytest.raises(RobustbeamError, match=reason):
        ARRAY.calibrated(make())


def test_alignment_does_not_depend_on_chunks():
    x = received(reference())
    array = ARRAY.calibrated(x)
    whole = array.align(x)
    assert_allclose(whole[:, 300:], (GAINS[:, None] * reference())[:, 50:-250], rtol=1e-5)
    chunks = np.split(x, [1, 1, 100, 5000], axis=1)
    assert np.array_equal(np.hstack(list(map(Aligner(array.calibration).process, chunks))), whole)


def test_the_command_writes_a_file_that_makes_a_scan_right(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("reference.npy", received(reference(azimuth=-30, elevation=0)))
    np.save("air.npy", received(Scene(ARRAY, Source(65)).generate(20_000)[0]))
    geometry = ["--array", "kraken", "--radius", "20cm", "--frequency", "600M"]
    assert main(["calibrate", "reference.npy", "--azimuth", "-30", "-o", "a.toml", *geometry]) == 0
    assert_found(Array.load("a.toml").calibration)
    assert capsys.readouterr().out.splitlines()[3].split()[:4] == ["1", "-6.02", "90.0", "3"]

    assert main(["scan", "air.npy", "--array", "a.toml"]) == 0
    assert float(capsys.readouterr().out.splitlines()[2].split()[-2]) == pytest.approx(65, abs=0.3)
    main(["scan", "air.npy", "--array", "a.toml", "--frequency", "610M"])
    assert "calibrated at 600 MHz, not at 610 MHz" in capsys.readouterr().err


def test_the_command_loses_nothing_when_it_refuses(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("weak.npy", reference(snr_db=0))
    ARRAY.save("a.toml")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for arguments, reason in (
        (["--array", "a.toml", "-o", "a.toml"], "too weak"),
        (["--array", "a.toml", "-o", "weak.npy"], "is an input"),
        (["--array", "a.toml", "-o", "out.npy"], "end its name in .toml"),
        (["-o", "a.toml"], "needs the geometry"),
        (["--channels", "0"], "2 to 128 channels"),
        (["--elevation", "10"], "needs --azimuth"),
    ):
        assert main(["calibrate", "weak.npy", *arguments]) == 1
        assert reason in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
