"""The matrix that the manual prints is the one that the circuits use."""

import re
from pathlib import Path

import numpy as np

from qsv_qiskit.protocols.gates import w_matrix

PAGE = Path(__file__).parents[2] / "docs" / "algorithm.md"


def value_of(entry):
    if power := re.fullmatch(r"\\omega(?:\^\{(-?\d)\})?", entry):
        return np.exp(1j * np.pi / 3) ** int(power[1] or 1)
    return 3**0.5 if entry == r"\sqrt{3}" else int(entry)


def test_the_manual_shows_w_3():
    text = PAGE.read_text(encoding="utf-8")
    assert r"\omega = e^{i\pi/3}" in text
    body = text.partition(r"W_3 = \frac{1}{\sqrt{3}} \begin{pmatrix}")[2].partition(r"\end{pmatrix}")[0]
    printed = [[value_of(entry.strip()) for entry in row.split("&")] for row in body.split(r"\\")]
    np.testing.assert_allclose(np.array(printed) / 3**0.5, w_matrix(3), atol=1e-12)
