"""The picture of a cleaned band."""

import numpy as np
import pytest
import robustbeam as rb
from bands import RATE, Band, tone
from robustbeam.plots import Waterfalls, _waterfalls


def test_each_side_shows_its_tone_when_and_where_it_was_on_one_scale(monkeypatch):
    band, figures = Band(2, seconds=4), []
    monkeypatch.setattr(_waterfalls, "save_figure", lambda figure, path: figures.append(figure))
    x = band.noise + 10 * tone(60e3, band.count) * band.between(1, 2)
    y = band.noise[1] + 10 * tone(-30e3, band.count) * band.between(3)
    x[0, 5] = np.nan
    waterfalls = Waterfalls(RATE, 100e6)
    for part in np.array_split(np.arange(band.count), 37):
        waterfalls.add(x[:, part], y[part])
    waterfalls.save("unused.png")
    images = [axes.images[0] for axes in figures[0].axes[:2]]
    assert images[0].get_clim() == images[1].get_clim()
    for image, expected in zip(images, [(100.06, 1.5), (99.97, 3.5)], strict=True):
        levels, (left, right, end, _) = image.get_array(), image.get_extent()
        rows, columns = np.nonzero(levels > levels.max() - 1)
        megahertz = left + (right - left) * (columns.mean() + 0.5) / levels.shape[1]
        assert len(levels) <= 600
        assert megahertz == pytest.approx(expected[0], abs=3e-4)
        assert end * rows.mean() / len(levels) == pytest.approx(expected[1], abs=0.02)


def test_silence_is_drawn_but_too_little_is_refused(tmp_path):
    waterfalls, path = Waterfalls(RATE), tmp_path / "band.png"
    with pytest.raises(rb.RobustbeamError, match="512 samples"):
        waterfalls.save(path)
    waterfalls.add(np.zeros((2, 600), complex), np.zeros(600, complex))
    waterfalls.save(path)
    assert path.read_bytes().startswith(b"\x89PNG")
