"""The plot of how the two terms of the GHZ state add up."""

import numpy as np
import pytest
from plot_helpers import (
    ax_fixture,  # noqa: F401
    program_with_hostile_name,
    texts,
)

import qsv_qiskit as qsv
from qsv_qiskit.visualization.amplitudes import contributions

pytestmark = pytest.mark.usefixtures("closed_figures")


def test_equal_outcomes_vanish_in_the_amplitudes(ax):
    program = program_with_hostile_name()
    assert texts(qsv.plot_amplitudes(program, (2, 3), ax=ax)).count("cancels: 0") == 2
    parts = contributions(program, (2, 3))
    size = 8**-0.5
    assert parts[0, 0] == pytest.approx((size, -size))
    assert parts[0, 1] == pytest.approx((-1j * size, -1j * size))
    assert abs(sum(contributions(program, (3, 3))[0, 0])) > 0.2


def test_amplitudes_are_checked_against_the_circuit(monkeypatch):
    program = program_with_hostile_name()
    monkeypatch.setattr("qsv_qiskit.visualization.amplitudes.w_matrix", lambda h: np.eye(4))
    with pytest.raises(qsv.InputError, match="does not apply W_h"):
        qsv.plot_amplitudes(program, (2, 3))
