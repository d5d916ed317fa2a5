"""States and their amplitudes in LaTeX and in HTML."""

import numpy as np
import pytest
from plot_helpers import words

import qsv_qiskit as qsv
from qsv_qiskit.visualization.amplitude_text import amplitude_as_html, amplitude_as_latex


def test_states_names_the_limit_of_the_paper_variant():
    with pytest.raises(qsv.InputError, match="12 parties and a bound of 24"):
        qsv.states(qsv.compile_solitude("ring:2", "11", bound=25), (2, 2))


def test_a_program_with_calls_has_states_if_it_could_have_tables(monkeypatch):
    monkeypatch.setattr("qsv_qiskit.solitude.variants.FEW_TABULATED_BITS", 1)
    with_calls = qsv.compile_solitude("ring:2", "11", reuse_qubits=False).for_sampler()
    assert with_calls.has_calls
    assert len(qsv.states(with_calls, (2, 2))[3].terms) == 2


def test_a_state_as_latex():
    psi = qsv.states(qsv.compile_solitude("ring:2", "11"), (2, 2))
    ghz = r"\frac{1}{\sqrt{2}} |\hat{0}\,\hat{0}\rangle_{R} + \frac{1}{\sqrt{2}} |\hat{1}\,\hat{1}\rangle_{R}"
    assert psi[3].latex("R_S") == ghz
    assert psi[0].latex(most_terms=1) == r"\frac{1}{2} |\hat{0}\,\hat{0}\rangle_{R} + \cdots\ (\mbox{3 more terms})"
    assert r"|\mathrm{consistent}\rangle_{Y}^{\otimes 2}" in psi[1].latex()
    with pytest.raises(qsv.InputError, match="entangled"):
        psi[2].latex("R_S")


@pytest.mark.parametrize(
    ("amplitude", "text"),
    [
        (-0.5j, r"- \frac{i}{2} "),
        (-1, "- "),
        (np.exp(-1j * np.pi / 3) / 3**0.5, r"- \frac{e^{2i\pi/3}}{\sqrt{3}} "),
        (0.6, "+ (0.6000+0.0000i) "),
    ],
)
def test_amplitudes_in_latex(amplitude, text):
    assert amplitude_as_latex(complex(amplitude)) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (-0.5, "− 1/2"),
        (-(0.5**0.5) * 1j, "− i /√2"),
        (0.25 + 0.25j * 3**0.5, "+ e i π/3 /2"),
        (0.6, "+ (0.600+0.000 i )"),
    ],
)
def test_amplitudes_are_exact_where_they_can_be(value, text):
    assert words(amplitude_as_html(complex(value))) == text
