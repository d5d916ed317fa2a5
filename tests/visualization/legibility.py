"""What makes a figure unfit for print."""

import io
from itertools import combinations

from matplotlib.text import Text


def faults(figure, file_format="pdf"):
    """A sentence for each text that overlaps, is cut off or is too small, as it is really drawn in this format."""
    drawn = _drawn_texts(figure, file_format)
    assert drawn
    too_small = [f"{text} is too small" for text in drawn if text.get_fontsize() < 6]
    cut_off = [f"{text} is cut off" for text, (box, page) in drawn.items() if page.count_contains(box.corners()) < 4]
    boxes = {text: box.padded(-0.1) for text, (box, _) in drawn.items()}
    overlapping = [f"{a} overlaps {b}" for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])]
    return too_small + cut_off + overlapping


def _drawn_texts(figure, file_format):
    """Save the figure, and give each visible text with its box and the page's box at the time of drawing."""
    drawn = {}
    real_draw = Text.draw

    def draw_and_record(text, renderer):
        real_draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn[text] = Text.get_window_extent(text, renderer), figure.bbox.frozen().padded(0.5)

    Text.draw = draw_and_record
    try:
        figure.savefig(io.BytesIO(), format=file_format)
    finally:
        Text.draw = real_draw
    return drawn
