"""The whole of what a user sees after each common mistake.

Each script or command in `mistakes/` makes one mistake, and the file beside it that ends in `.out` has the message.
"""

import runpy
import shlex
from pathlib import Path

import pytest

from qsv_qiskit.cli import main

MISTAKES = Path(__file__).parent / "mistakes"


def stem(path):
    return path.stem


def expected_message(mistake):
    return mistake.with_suffix(".out").read_text(encoding="utf-8")


@pytest.mark.parametrize("script", sorted(MISTAKES.glob("*.py")), ids=stem)
def test_the_end_of_a_scripts_traceback(script):
    with pytest.raises(Exception) as caught:
        runpy.run_path(str(script), run_name="__main__")
    error = caught.value
    lines = [f"{type(error).__name__}: {error}", *getattr(error, "__notes__", ())]
    assert "\n".join(lines) + "\n" == expected_message(script)


@pytest.mark.parametrize("command", sorted(MISTAKES.glob("*.sh")), ids=stem)
def test_what_the_command_prints(command, capsys, monkeypatch):
    monkeypatch.chdir(MISTAKES)
    _, *arguments = shlex.split(command.read_text(encoding="utf-8"), comments=True)
    assert main(arguments) == 2
    assert capsys.readouterr() == ("", expected_message(command))


def test_every_message_belongs_to_a_mistake():
    mistakes = [*MISTAKES.glob("*.py"), *MISTAKES.glob("*.sh")]
    assert sorted(map(stem, MISTAKES.glob("*.out"))) == sorted(map(stem, mistakes))
    assert len(mistakes) >= 20
