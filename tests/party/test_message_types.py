"""A message arrives as what it was."""

import collections

from shortcuts import live

import qsv_qiskit as qsv


def test_a_message_keeps_its_type_or_is_refused_when_sent():
    def program(party):
        party.broadcast(collections.Counter("aab"))
        return (yield)[1].most_common(1)[0][0]

    try:
        assert live(program) == {("a",): 1}
    except qsv.ProtocolError as refusal:
        assert "Counter" in str(refusal)
