"""Recordings that would mislead: clipped, real, out of step, uncalibrated or absurd."""

import io
import json
import re
import shlex
import struct
import tarfile

import h5py
import numpy as np
import pytest
import scipy.io.wavfile
from recording_files import (
    edit_json,
    read_all,
    refusal,
    samples,
    save_blocks,
    save_collection,
    save_mat,
    save_npy,
    save_sigmf,
    save_wav,
)
from robustbeam import Array, open_input
from robustbeam.cli._main import main
from robustbeam.recordings import level_faults, open_recording
from robustbeam.simulation import Scene, Source

ARRAY = Array.ula(5)
AIM = "--array ula --spacing 0.5 --azimuth 20 -o y.npy"
X, SENT = Scene(ARRAY, Source(20, 15), [Source(-35, 30, "noise")]).generate(40_000)
SMALL = samples()


@pytest.fixture
def say(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        try:
            assert main(shlex.split(command)) == status
        except SystemExit as exit:
            assert exit.code == status
        return "".join(capsys.readouterr())

    return run


def faults(path, **options):
    with open_recording(path, **options) as recording:
        return " ".join(level_faults(recording))


def test_the_delays_that_run_suggests_mend_the_recording(say):
    np.save("x.npy", [np.roll(row, lag) for row, lag in zip(X, (0, 700, 0, -3, 0), strict=True)])
    warning = say(f"run x.npy {AIM}")
    assert "channel 1 is 700 samples late, channel 3 is 3 samples early" in warning
    (option,) = re.findall(r"--delays=\S+", warning)
    assert "Warning" not in say(f"run x.npy {AIM} {option}")
    np.testing.assert_array_equal(read_all("x.npy", delays=[0, 700, 0, -3, 0]), X[:, 3:-700])
    assert "give --delays=0,700,0,-3,0" in say("info x.npy --delays 0,600,0,-3,0")
    assert "2 value(s) for 5" in say("info x.npy --delays 0,700", 1)
    assert "leaves none" in say("info x.npy --delays 0,0,0,0,50000", 1)


def test_delays_that_a_calibration_removes_are_no_fault(say):
    alone, _ = Scene(ARRAY, Source(20, 25, "noise")).generate(20_000)
    alone[2] = np.roll(alone[2], 90)
    np.save("x.npy", alone)
    assert "Warning" not in say(f"calibrate x.npy {AIM.replace('y.npy', 'a.toml')}")
    assert "out of step" not in say("run x.npy --array a.toml --azimuth 20 -o y.npy")
    alone[2] = np.roll(alone[2], 60)
    np.save("x.npy", alone)
    assert "add --delays=0,0,60,0,0" in say("run x.npy --array a.toml --azimuth 20 -o y.npy")


def test_both_sides_of_a_slip_can_be_used_as_info_says(say):
    x = X[:2].copy()
    x[1, 25_000:] = np.roll(x[1], -1020)[25_000:]
    np.save("x.npy", x[:, :-1020])
    said = say("info x.npy --start 3000samples")
    assert "no; channel 1 slips 1,020 samples ahead near sample 25,000" in said
    for options in re.search(r"before with (.*), or the part after with (.*)", said).groups():
        assert "Coherent     yes" in say(f"info x.npy {options}")


@pytest.mark.parametrize("command", ["info", "scan", "calibrate", f"run {AIM}"])
def test_every_command_reports_clipping(command, say):
    alone, _ = Scene(ARRAY, Source(20, 30, "noise")).generate(5000)
    parts = alone.T.copy().view(np.float32)
    np.clip(np.round(parts * 50 / parts.std() + 127.5), 0, 255).astype("u1").tofile("x.cu8")
    assert "clipped" in say(f"{command} x.cu8 --num-channels 5")


@pytest.mark.parametrize("rail", [2047, 32767, 0.37])
def test_clipping_is_measured_at_any_scale(rail, tmp_path):
    parts = np.random.default_rng(0).normal(0, rail / 8, (3, 40_000))
    parts[1] = np.clip(parts[1] * 3, -rail, rail)
    x = (parts.round() if rail > 1 else parts).view(complex)
    share = np.mean((abs(x[1].real) == rail) | (abs(x[1].imag) == rail))
    expected = f"in {100 * share:.2g}% of the samples of channel 1."
    assert expected in faults(save_npy(tmp_path / "x.npy", x))


def test_steady_envelopes_and_few_levels_are_not_clipping(tmp_path):
    turn = np.arange(20_000)
    rows = [
        np.exp(0.25j * np.pi + 0.5j * np.pi * (turn**2 % 7)),
        np.exp(2j * np.pi * turn / 100),
        np.round(100.49 * np.exp(0.1234j * turn)),
        np.round(X[0, :20_000] / np.abs(X[0]).std() / 3),
        0 * turn,
    ]
    assert faults(save_npy(tmp_path / "x.npy", np.array(rows))) == ""


def test_microphones_are_told_from_a_dual_tuner(tmp_path):
    rng = np.random.default_rng(0)
    voice = np.convolve(rng.normal(size=20_000), np.hanning(9), "same")
    for lags in ((0, 1, 2, 3), (0, 9, -4, 6), (0, 0, 0, 0)):
        heard = np.array([np.roll(voice, lag) for lag in lags]) + rng.normal(0, 0.2, (4, 20_000))
        scipy.io.wavfile.write(tmp_path / "x.wav", 16_000, (2000 * heard.T).astype("i2"))
        assert "4 real signals" in faults(tmp_path / "x.wav")
    tone = np.exp(0.3j * np.arange(40_000)) * np.array([[0.5], [0.4j]])
    for x in (X[:2] / 200 + 0.1, tone + 0.05 * tone.conj() + X[:2] / 1e4):
        assert faults(save_wav(tmp_path / "x.wav", x, "<i2")) == ""
    assert "are real" in faults(save_npy(tmp_path / "x.npy", X.real.astype(complex)))


def test_swapping_i_and_q(say):
    np.save("x.npy", X.imag + 1j * X.real)
    np.testing.assert_array_equal(read_all("x.npy", swap_iq=True), X)
    np.save("right.npy", X)
    say(f"run right.npy {AIM}")
    expected = np.load("y.npy")
    say(f"run x.npy --swap-iq {AIM}")
    np.testing.assert_array_equal(np.load("y.npy"), expected)


def test_the_swap_that_info_suggests_mends_one_channel(say, tmp_path):
    x = X.copy()
    x[3] = x[3].imag + 1j * x[3].real
    np.save("x.npy", x)
    assert "swapped on channel 3" in say("info x.npy") and "--swap-iq-of=3" in say(
        f"run x.npy {AIM}"
    )
    assert "swapped on channel 3" in say("calibrate x.npy", 1).partition("error")[2]
    assert "Coherent     yes" in say("info x.npy --swap-iq-of=3")
    assert "give --swap-iq-of=3" in say("info x.npy --swap-iq-of 1")
    assert "--swap-iq-of 3" in say("scan x.npy --swap-iq-of 3")
    assert "from 0 to 1" in say("info x.npy --channels 2,3 --swap-iq-of 3", 1)
    np.testing.assert_array_equal(read_all("x.npy", channels=[3, 0], swap_iq_of=[0]), X[[3, 0]])
    piped = io.BytesIO(x.T.astype(np.complex64).tobytes())
    with open_input(piped, format="cf32", num_channels=5, swap_iq_of=[3]) as source:
        np.testing.assert_array_equal(np.hstack(list(source.chunks())), X)


def test_both_sides_of_a_jump_can_be_used_as_info_says(say):
    x = X.copy()
    x[2, 25_000:] *= 1j
    np.save("x.npy", x)
    assert "may be nulled" in say(f"run x.npy {AIM}")
    said = say("info x.npy --start 3000samples")
    assert "no; the phase of channel 2 jumps by 90° near sample 25,000" in said
    for options in re.search(r"before with (.*), or the part after with (.*)", said).groups():
        assert "steady phase" in say(f"info x.npy {options}")
    np.save("x.npy", X[:2] * np.exp([[0], [1j * np.pi / 2]] * np.linspace(0, 1, X.shape[1])))
    assert re.search("phases change by 6[6-9]°", say("info x.npy"))


@pytest.mark.parametrize(
    ("channel", "leak", "kept"), [(4, 0, "0-3"), (0, 0, "1-4"), (2, 0.02, "0,1,3,4")]
)
def test_calibrate_names_an_unplugged_channel_and_the_way_round_it(channel, leak, kept, say):
    x, _ = Scene(ARRAY, Source(20, 25, "noise")).generate(5000)
    unplugged, _ = Scene(ARRAY, Source(20, -100)).generate(5000)
    x[channel] = leak * x[channel] + np.roll(unplugged[channel], 2000)
    np.save("x.npy", x)
    said = say("calibrate x.npy", 1)
    assert f"on channel {channel}" in said and f"--channels {kept} " in said and "clock" not in said
    say(f"calibrate x.npy --channels {kept}")


def test_filled_samples_are_no_signal_and_no_clipping(say):
    x = X / 400
    x[:, 5000:9000] = -1 - 1j
    save_wav("x.wav", x, "<i2")
    said = say(f"run x.wav {AIM}")
    assert "lost: 10%" in said and "clipped" not in said
    assert np.abs(np.load("y.npy")[5100:8900]).max() < 1e-3


def test_a_frequency_without_its_prefix_is_questioned(say):
    np.save("x.npy", SMALL)
    assert "Was 433.92M meant?" in say("info x.npy --frequency 433.92", 2)
    assert "if 2.4M was meant" in say("info x.npy --sample-rate 2.4")
    for options in ("--frequency 440Hz --sample-rate 500Hz", "--frequency 17200 --sample-rate 1"):
        assert "meant" not in say(f"info x.npy {options}")


def test_a_compass_bearing(say, tmp_path):
    save_sigmf(tmp_path / "x.sigmf-meta", SMALL, captures={0: {"spatial:aperture_azimuth": 45}})
    np.save("x.npy", SMALL)
    run = "run --array kraken --radius 0.38 -o y.npy"
    assert "azimuth -30°" in say(f"{run} x.npy --bearing 20 --heading 350")
    assert "azimuth 100°" in say(f"{run} x.sigmf-meta --heading 10 --bearing 270")
    assert "azimuth -45°" in say(f"{run} x.sigmf-meta --bearing 90")
    assert "needs --heading" in say(f"{run} x.npy --bearing 20", 1)
    assert "only with --bearing" in say(f"{run} x.npy --azimuth 20 --heading 5", 1)
    for both in ("--azimuth 1 --bearing 2", "--bearing 2 --azimuth 1"):
        assert "not both" in say(f"{run} x.npy {both}", 2)
    assert "--array uca --clockwise --radius 0.38" in say(
        f"{run} x.npy --azimuth 0 --channels 0-3", 1
    )


def test_a_kraken_whose_phases_had_not_converged(tmp_path):
    path = save_sigmf(tmp_path / "x.sigmf-meta", SMALL)

    def opened(*captures):
        listed = [{"core:sample_start": 250 * k} | each for k, each in enumerate(captures)]
        return open_recording(edit_json(path, lambda document: document.update(captures=listed)))

    def state(value, noise=False):
        return {"krakensdr:phase_state": value, "krakensdr:noise_source": noise}

    recording = opened(state(2), state(4), state(3, noise=True), state(0x204))
    held = [(capture.calibration, capture.unsettled) for capture in recording.captures]
    assert held == [(True, True), (False, False), (True, False), (True, True)]
    assert "for 500 samples" in recording.notes[0]
    never = opened(state(1))
    assert not never.captures[0].calibration and "not calibrated" in never.notes[0]
    assert not opened(state(4), state(3, noise=True)).notes


@pytest.mark.gnuradio
def test_the_source_block_swaps_shifts_and_tags_the_phase_state(tmp_path):
    from gnuradio import blocks as stock
    from gnuradio import gr
    from robustbeam import blocks

    captures = [{"core:sample_start": 300 * k, "krakensdr:phase_state": 2 + 2 * k} for k in (0, 1)]
    path = save_sigmf(tmp_path / "x.sigmf-meta", SMALL[:2])
    edit_json(path, lambda document: document.update(captures=captures))
    top, sinks = gr.top_block(), [stock.vector_sink_c() for _ in range(2)]
    source = blocks.recording_source(path, swap_iq=True, delays=[0, 7])
    for port, sink in enumerate(sinks):
        top.connect((source, port), sink)
    top.run()
    played = [sink.data() for sink in sinks]
    np.testing.assert_array_equal(played, 1j * np.conj([SMALL[0, :-7], SMALL[1, 7:]]))
    tags = [(str(tag.key), tag.offset, str(tag.value)) for tag in sinks[0].tags()]
    assert [tag for tag in tags if tag[0] != "rx_rate"] == [
        ("phase_state", 0, "0"),
        ("phase_state", 300, "4"),
    ]


@pytest.mark.gnuradio
def test_the_source_block_reads_blocks_mends_one_channel_and_plays_fill_as_zeros(tmp_path):
    from gnuradio import blocks as stock
    from gnuradio import gr
    from robustbeam import blocks

    x = SMALL[:2].copy()
    x[:, 100:200] = -1 - 1j
    path = save_blocks(tmp_path / "x.usrp.iq", x, 250)
    top, sinks = gr.top_block(), [stock.vector_sink_c() for _ in range(2)]
    source = blocks.recording_source(path, 2, swap_iq_of=[1], block_length=250)
    for port, sink in enumerate(sinks):
        top.connect((source, port), sink)
    top.run()
    x[:, 100:200] = 0
    np.testing.assert_array_equal([sink.data() for sink in sinks], [x[0], 1j * x[1].conj()])


@pytest.mark.gnuradio
@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_extras_that_cannot_be_read_cost_no_samples(detached, tmp_path):
    import pmt
    from gnuradio import blocks, gr

    extras = pmt.dict_add(pmt.make_dict(), pmt.intern("rx_freq"), pmt.from_double(868e6))
    extras = pmt.dict_add(extras, pmt.from_long(5), pmt.intern("a key that is no symbol"))
    path, top = tmp_path / "x.dat", gr.top_block()
    sink = blocks.file_meta_sink(
        8, str(path), 1e6, 1, blocks.GR_FILE_FLOAT, True, 400, extras, detached
    )
    top.connect(blocks.vector_source_c(SMALL[0]), sink)
    top.run()
    sink.close()
    np.testing.assert_array_equal(read_all(path), SMALL[:1])
    recording = open_recording(path)
    assert recording.frequency == 868e6 and "tags" in recording.notes[0]


def test_sigmf_names_in_upper_case(tmp_path):
    save_collection(tmp_path / "x.sigmf-collection", SMALL)
    with tarfile.open(tmp_path.parent / "CAPITALS.SIGMF", "w") as archive:
        for file in list(tmp_path.iterdir()):
            archive.add(file.rename(file.with_name(file.name.upper())), file.name.upper())
    for name in ("X.SIGMF-COLLECTION", "X", "X_CH*", ".", "../CAPITALS.SIGMF"):
        np.testing.assert_array_equal(read_all(tmp_path / name), SMALL)
    np.testing.assert_array_equal(read_all(tmp_path / "X_CH1.SIGMF-DATA"), SMALL[1:2])


@pytest.mark.parametrize("depth", [150, 600, 100_000])
def test_nesting_has_a_limit(depth, tmp_path):
    path = save_sigmf(tmp_path / "x.sigmf-meta", SMALL, fields={"spatial:note": "HERE"})
    path.write_text(path.read_text().replace('"HERE"', "[" * depth + "]" * depth))
    if depth < 200:
        np.testing.assert_array_equal(read_all(path), SMALL)
    else:
        assert "nested more than 200 deep" in refusal(path)


def test_captures_have_a_limit(tmp_path, monkeypatch):
    captures = [{"core:sample_start": k, "core:frequency": 1e8 + k} for k in range(1000)]
    path = save_sigmf(tmp_path / "x.sigmf-meta", SMALL)
    edit_json(path, lambda document: document.update(captures=captures))
    assert len(open_recording(path).captures) == len(json.loads(path.read_text())["captures"])
    monkeypatch.setattr("robustbeam.recordings._sigmf.MAX_CAPTURES", 999)
    assert "1,000 captures; the limit is 999" in refusal(path)


@pytest.mark.parametrize("shape", [(4, 10**10), (10**6, 10**6), (5, 7, 10**11), (4, 10**24)])
def test_an_npy_that_claims_an_absurd_size(shape, tmp_path):
    with (tmp_path / "x.npy").open("wb") as file:
        header = {"descr": "<c8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        file.write(bytes(800))
    assert "damaged" in refusal(tmp_path / "x.npy")


def test_a_mat_that_claims_an_absurd_size(tmp_path):
    path = save_mat(tmp_path / "x.mat", {"x": SMALL})
    claim = struct.pack("<ii", 2**31 - 1, 10**6)
    path.write_bytes(path.read_bytes().replace(struct.pack("<ii", 5, 1000), claim))
    assert "damaged: x claims the shape" in refusal(path)
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("x", (10**12, 4), [("real", "f8"), ("imag", "f8")], chunks=(100, 4))
    assert "damaged: x claims the shape" in refusal(path)
