import argparse
import io
import os
import shlex
import shutil
import subprocess
import sys

import pytest

import qsv_qiskit as qsv
from qsv_qiskit.cli import main
from qsv_qiskit.cli.arguments import build_parser
from qsv_qiskit.cli.help_texts import EXAMPLES

COMMANDS = next(each for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction)).choices


def test_no_arguments_list_the_commands(capsys):
    with pytest.raises(SystemExit, match="2"):
        main([])
    listed = capsys.readouterr().out
    assert all(f"    {name}" in listed for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_and_explains_the_choices(name):
    assert EXAMPLES[name] in COMMANDS[name].format_help()
    assert build_parser().parse_args(shlex.split(EXAMPLES[name].partition(">")[0])).command == name
    assert all(choice in action.help for action in COMMANDS[name]._actions for choice in action.choices or ())


@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not installed")
def test_completion(capsys):
    assert main(["completion", "bash"]) == 0
    script = capsys.readouterr().out
    function = script.split("-F ")[-1].split()[0]
    script += f'COMP_WORDS=(qsv-qiskit run --variant l); COMP_CWORD=3; {function}; echo "${{COMPREPLY[@]}}"'
    assert subprocess.run(["bash"], input=script, capture_output=True, text=True).stdout.split() == ["lean"]


def test_the_table_of_instances_is_for_details(capsys):
    main(["run", "ring:3", "--inputs", "010"])
    short = capsys.readouterr().out
    assert "1 contender (party 1)" in short
    assert "7 guesses" in short
    assert "h=" not in short
    main(["run", "ring:3", "--inputs", "010", "--details"])
    assert capsys.readouterr().out.count("h=") == 7


def test_the_classes_of_an_election_have_readable_names():
    text = str(qsv.elect_leader("ring:4", exact=True, variant="lean", seed=1))
    assert "all contenders" in text
    assert "colour" in text
    assert "(" not in text


def test_tables_fit_the_terminal(monkeypatch, capsys):
    monkeypatch.setitem(os.environ, "COLUMNS", "40")
    main(["network", "complete:6"])
    table = capsys.readouterr().out.partition("\n\n")[2]
    assert max(map(len, table.splitlines())) <= 40
    assert table.count("→") == 31


def test_a_windows_code_page(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(buffer := io.BytesIO(), "cp1252"))
    print(qsv.states(qsv.compile_solitude("ring:2", "11"), (2, 2))[0])
    assert main(["network", "ring:2"]) == 0
    assert b"psi(0)" in buffer.getvalue()
    assert b"1 -> 1" in buffer.getvalue()
    assert b"\\u" not in buffer.getvalue()
