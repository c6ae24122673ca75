"""What a chapter's slider leaves in a notebook that nobody is reading."""

import base64
import io

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

from gmpp.base.style import COLOURS, canvas
from gmpp.experiments import page


def bar(height):
    figure, axes = canvas()
    axes.bar([0], [height], color=COLOURS[1])
    axes.set(ylim=(0, 4), title=height)
    return figure


def coloured_area(frame):
    pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(frame))).convert("RGB"), float)
    return (np.ptp(pixels, axis=2) > 100).sum()


def test_a_slider_keeps_a_small_frame_for_each_value_in_order(monkeypatch):
    shown = []
    monkeypatch.setattr(page, "display", lambda data, raw, metadata: shown.append((data, metadata)))
    plt.close("all")
    still = page.slider(bar, "height", [3, 1, 0.5], start=2)
    assert still.axes[0].get_title() == "2" and plt.get_fignums() == [still.number]
    plt.close(still)

    [(line, metadata)] = shown
    assert "height = 2" in line["text/plain"] and metadata["slider"]["start"] == "2"
    values, frames = zip(*metadata["slider"]["frames"], strict=True)
    assert values == ("0.5", "1", "2", "3") and max(map(len, frames)) < 10_000
    areas = np.array([coloured_area(frame) for frame in frames])
    assert np.allclose(areas / areas[1], [0.5, 1, 2, 3], rtol=0.05)
