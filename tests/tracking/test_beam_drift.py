"""The rules that keep a moving or fading signature, each in a scene that needs it."""

import logging

import numpy as np
import pytest
import robustbeam as rb
from ordinary import TIME, Site, am, fm, heard_db, hiss


@pytest.fixture
def steps(caplog):
    """How many steps of one kind the debug log has seen."""
    caplog.set_level(logging.DEBUG, "robustbeam.review")
    return lambda kind: sum(f", {kind} over" in line for line in caplog.messages)


def travelling(site, sent, snr_db, start, degrees_a_second):
    azimuths = start + degrees_a_second * TIME
    return 10 ** (snr_db / 20) * site.errors * site.array.steering(azimuths) * sent


@pytest.mark.parametrize("waveform", [fm, hiss])
def test_a_moving_source_is_mostly_carried_on_without_reviews(steps, waveform):
    site = Site(5, 0)
    sent = waveform(site.rng)
    x = travelling(site, sent, 15, 13, -60) + site.jamming(hiss(site.rng), 35) + site.hiss
    beamformer = rb.RccmMcg(site.look, follow=True)
    assert heard_db(beamformer.process(x), sent) > 19  # The antennas allow 22 at most.
    assert steps("carried on") > steps("reviewed")
    assert beamformer.status.bearings(site.array).source % 360 == pytest.approx(255, abs=10)


def test_a_jammer_that_moves_too_keeps_its_null():
    site = Site(5, 0)
    sent = hiss(site.rng)
    x = travelling(site, sent, 15, 13, -60) + travelling(site, fm(site.rng), 30, 130, -10)
    assert heard_db(rb.RccmMcg(site.look, follow=True).process(x + site.hiss), sent) > 18


def test_following_a_source_that_stands_still_takes_no_more_reviews(steps):
    site = Site(5, 0)
    x = np.tile(site.arriving(fm(site.rng), 15) + site.jamming(hiss(site.rng), 35) + site.hiss, 4)
    rb.RccmMcg(site.look).process(x)
    unfollowed = steps("reviewed")
    rb.RccmMcg(site.look, follow=True).process(x)
    assert steps("reviewed") == 2 * unfollowed


FADES = {
    "speeds up between two reviews": (5, 14, hiss),
    "turns the signature out of the gate in its depth": (2, 3, fm),
    "takes the signature beyond the main beam for a while": (4, 7, fm),
    "would look like a second source, and be nulled": (5, 17, am),
}


@pytest.mark.parametrize("fade", FADES)
def test_the_beam_beats_the_best_antenna_in_a_fade_that(fade):
    channels, seed, waveform = FADES[fade]
    site = Site(channels, seed)
    sent = waveform(site.rng)
    x = site.fading(sent, 25, hertz=2) + site.hiss
    best = max(heard_db(channel, sent, 4096) for channel in x)
    # Half of the array's gain, in decibels, less one.
    least = 5 * np.log10(channels) - 1
    assert heard_db(rb.RccmMcg(site.look).process(x), sent, 4096) > best + least
