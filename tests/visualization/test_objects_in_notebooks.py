"""How programs, results and states show themselves as text and as HTML."""

from plot_helpers import HOSTILE, program_with_hostile_name

import qsv_qiskit as qsv


def test_objects_show_themselves_with_names_as_text():
    program = program_with_hostile_name()
    objects = [
        program.network,
        program,
        program.instances[2, 3],
        qsv.run(program),
        qsv.verify(program, "branches"),
        qsv.states(program, (2, 3))[2],
        qsv.name_parties(program.network, "b"),
    ]
    for shown in objects:
        assert len(repr(shown)) < 100
        assert HOSTILE in str(shown)
        assert "&lt;b&gt;$\\x$&amp;" in shown._repr_html_()
        assert HOSTILE not in shown._repr_html_()


def test_large_objects_summarise():
    html = qsv.load_network("ring:500")._repr_html_()
    assert "484 more" in html
    assert len(html) < 4000
