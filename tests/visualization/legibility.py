"""What makes a figure unfit for print."""

import io
from itertools import combinations

from matplotlib.text import Text


def faults(figure, file_format="pdf"):
    """Text that overlaps, is cut off or is too small, as it is really drawn in this format."""
    drawn, draw = {}, Text.draw

    def noted(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn[text] = Text.get_window_extent(text, renderer), figure.bbox.frozen().padded(0.5)

    Text.draw = noted
    try:
        figure.savefig(io.BytesIO(), format=file_format)
    finally:
        Text.draw = draw
    assert drawn
    found = [f"{text} is too small" for text in drawn if text.get_fontsize() < 6]
    found += [f"{text} is cut off" for text, (box, page) in drawn.items() if page.count_contains(box.corners()) < 4]
    boxes = [(text, box.padded(-0.1)) for text, (box, _) in drawn.items()]
    return found + [f"{a} overlaps {b}" for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)]
