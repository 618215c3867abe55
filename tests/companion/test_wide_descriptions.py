"""Companion's settings for channels that differ across the band."""

import pytest
from robustbeam.simulation import Source
from test_grc_blocks import canvas, platform  # noqa: F401  (fixtures)

# ruff: noqa: F811  (A test's argument is named after its fixture.)


def test_a_wide_scene_is_as_typed_and_follows_variables(canvas):
    canvas.add("variable", id="late", value=1)
    wanted = {"modulation": "gps", "prn": 9, "oversampling": 2, "echoes": "[(10, late)]"}
    jammer = {"modulation1": "tone", "sweep1": "1e5 + late", "echoes1": "[(120, late, -15)]"}
    canvas.add(
        "simulated_source", sample_rate=1e6, skew=[0, 1, 0, 0, 0.5], ripple=1, **wanted, **jammer
    )
    graph = canvas.build()
    graph.set_late(2.5)
    scene = graph.block.scene
    assert scene.wanted == Source(0, 0, "gps", 2, echoes=[(10, 2.5)], prn=9)
    assert scene.jammers == (Source(-40, 20, "tone", echoes=[(120, 2.5, -15)], sweep=0.1000025),)
    assert scene.skews.tolist() == [0, 1, 0, 0, 0.5]


@pytest.mark.parametrize(("choice", "equalises"), [("None", False), ("True", True)])
def test_calibrate_equalises_if_asked(canvas, choice, equalises):
    canvas.add("calibrate", equalise=choice)
    assert canvas.build().block._equalise is equalises


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"skew": [0, 1]}, "a delay for each antenna"),
        ({"echoes1": "(120, 2.5, -15)"}, "Echoes are a list"),
        ({"sweep1": 2e6}, "at most the sample rate"),
    ],
)
def test_a_bad_wide_setting_turns_the_block_red(canvas, values, reason):
    canvas.add("simulated_source", sample_rate=1e6, **values)
    assert reason in canvas.errors()
