"""What must hold whatever is on the air, and the rules that only crowded scenes need."""

import numpy as np
import pytest
import robustbeam as rb
from any_scene import draw, typical_db


def in_pieces(processor, x):
    """Its output, while its status is read now and then."""
    pieces = []
    for piece in np.array_split(x, 7, axis=1):
        pieces.append(processor.process(piece))
        assert "nan" not in repr(processor.status)
    return np.hstack(pieces)


@pytest.mark.parametrize("kind", ["one tap", "taps", "separator"])
@pytest.mark.parametrize("seed", [*range(30), 127])
def test_no_review_fails_and_the_output_is_finite_however_it_is_cut(kind, seed, caplog):
    x, _, look, options = draw(seed, skewed=0.5)

    def new():
        taps = 33 if kind == "taps" else 1
        return (
            rb.Separator(len(x)) if kind == "separator" else rb.RccmMcg(look, taps=taps, **options)
        )

    y = new().process(x)
    assert np.isfinite(y).all()
    np.testing.assert_array_equal(in_pieces(new(), x), y)
    assert "kept the last" not in caplog.text


# Each rule's scene, and an SINR in dB that lies between those with the rule and without it.
BEAM_RULES = {
    "follow takes only the tracked source": (236, 5),
    "follow waits until a track is convincing": (758, 3),
    "carrying on needs a received source": (262, 15),
    "carrying on needs the same count of sources": (960, 20),
    "carrying on needs the rest to be noise": (1113, 5),
    "carrying on needs the output's power to hold": (23, 5),
    "a source that has not moved is reviewed after a change": (435, 0),
    "another source's signature is no motion of the track": (728, 5),
    "a track that was away is not held by its weights": (533, 15),
    "noise does not draw the beam away in a pause": (270, 5),
    "a pause protects the track's signature": (590, 7),
    "a carrier is kept while its programme pauses": (652, 15),
    "spare nulls must not add much noise": (244, 15),
    "a channel must be live in two reviews": (979, 11),
    "a signal that comes and goes is heard": (678, 23),
}
TAPS_RULES = {
    "DC offsets are taken out": (62, 11),
    "only a Gaussian signal's signature is blurred": (13, 30),
    "a dispersed source shows that taps are needed": (295, 8),
    "a change ends the one-tap beam's stand-by": (321, 16),
    "taps in use are reviewed at each doubling": (190, 8),
}
SEPARATOR_RULES = {
    "a track that is away continues only near its signature": (154, 8),
    "a mixture gives way to what a review finds": (296, 15),
    "echoes are sought in a long window": (359, 16),
    "motion holds up only a review that finds more sources": (127, 15),
}


@pytest.mark.parametrize(("seed", "least_db"), BEAM_RULES.values(), ids=BEAM_RULES)
def test_a_rule_of_the_beam(seed, least_db):
    x, sent, look, options = draw(seed)
    assert typical_db(rb.RccmMcg(look, **options).process(x), sent) > least_db


@pytest.mark.parametrize(("seed", "least_db"), TAPS_RULES.values(), ids=TAPS_RULES)
def test_a_rule_of_the_taps(seed, least_db):
    x, sent, look, options = draw(seed, skewed=0.7)
    beamformer = rb.RccmMcg(look, taps=33, **options)
    assert typical_db(beamformer.process(x)[beamformer.delay :], sent) > least_db


@pytest.mark.parametrize(("seed", "least_db"), SEPARATOR_RULES.values(), ids=SEPARATOR_RULES)
def test_a_rule_of_the_separator(seed, least_db):
    x, sent, _, _ = draw(seed)
    assert max(typical_db(y, sent) for y in rb.Separator(len(x)).process(x)) > least_db
