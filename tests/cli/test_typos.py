import shlex

import pytest

from qsv_qiskit.cli.arguments import parse


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("run ring:3 --input 110", "Did you mean --inputs or --input-qubits?"),
        ("run ring:3 --inputs 110 --varaint=lean", "Did you mean --variant?"),
        ("run ring:3 -shots 3", "Did you mean --shots?"),
        ("run ring:3 --delay_seed 3", "Did you mean --delay-seed?"),
        ("compile ring:3 --uot folder", "Did you mean --out?"),
        ("run ring:3 --variant laen", "Did you mean 'lean'?"),
        ("run ring:3 --variant no-guess", "--protocol no-guess"),
        ("--verison", "Did you mean --version?"),
        ("run ring:3 --noise 0.1", "There is no flag --noise. See --help."),
        ("rnu ring:3", "Did you mean 'run'?"),
        ("run ring:3 --exact", "belongs to elect"),
        ("run ring:3 --zzz", "There is no flag --zzz. See --help."),
    ],
)
def test_a_mistyped_word_gets_a_suggestion(line, said, capsys):
    with pytest.raises(SystemExit) as stop:
        parse(shlex.split(line))
    assert stop.value.code == 2
    assert said in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("run ring:3 --seed -1", "seed", -1),
        ("verify ring:3 --state=-r", "state", "-r"),
        ("run --inputs 110 -- -odd.gml", "network", "-odd.gml"),
        ("run ring:3 --contenders '-a b'", "contenders", [["-a b"]]),
        ("noise ring:3 --kind db-per-km", "kind", "db_per_km"),
    ],
)
def test_values_that_look_like_flags_are_left_alone(line, name, value):
    assert getattr(parse(shlex.split(line)), name) == value
