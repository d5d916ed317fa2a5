"""The charts of each guess's chance of true, and of error rates."""

import numpy as np
import pytest
from plot_helpers import (
    ax_fixture,  # noqa: F401
    lean_rates,
    program_with_hostile_name,
)

import qsv_qiskit as qsv

pytestmark = pytest.mark.usefixtures("closed_figures")


def test_the_right_guess_is_framed_and_exactly_zero(ax):
    program = program_with_hostile_name()
    qsv.plot_guesses(qsv.verify(program, "branches"), ax=ax)
    (frame,) = ax.patches
    assert ax.images[0].get_clim() == (0, 1)
    assert ax.images[0].get_array().mask.sum() == 1
    assert ax.patch.get_hatch()
    assert [text.get_position() for text in ax.texts if text.get_text() == "0"] == [(2, 1)]
    assert tuple(frame.get_center()) == pytest.approx((2, 1))


def test_error_rates_stand_beside_the_baseline(ax):
    rates = qsv.error_rates(qsv.compile_solitude("ring:2", "11", variant="lean"), strengths=[0.5, 0], shots=50, seed=1)
    qsv.plot_error_rates(rates, ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[0, rates.rates[1]], [0.5, rates.rates[0]]]
    assert list(ax.lines[-1].get_ydata()) == [0.5, 0.5]


def test_zeros_on_a_logarithmic_axis_are_upper_limits():
    ax = qsv.plot_error_rates(lean_rates(), log=True)
    limit = next(line for line in ax.lines if line.get_marker() == "v")
    assert (ax.get_yscale(), lean_rates().rates[0]) == ("log", 0)
    assert np.isnan(ax.lines[0].get_ydata()[0])
    assert limit.get_xydata()[0].tolist() == [0, lean_rates().intervals[0][1]]
    assert "upper limit" in ax.get_legend().texts[-1].get_text()


def test_the_command_draws_a_logarithmic_axis(cli, tmp_path):
    command = "noise ring:2 --inputs 11 --variant lean --shots 20 --log"
    assert "--draw" in cli(command, 2).err
    cli(f"{command} --draw {tmp_path / 'noise.svg'}")
    assert "no error seen" in (tmp_path / "noise.svg").read_text()
