"""The backends that hold simulators and are none."""

import pytest

import qsv_qiskit as qsv
from qsv_qiskit.backends.automatic import Automatic
from qsv_qiskit.backends.backend import Simulator, has_met_noise
from qsv_qiskit.backends.reading import can_read, segment_simulator_of
from qsv_qiskit.backends.sparse import Sparse
from qsv_qiskit.noise.links import LinkNoise


@pytest.mark.parametrize("make", [Automatic, lambda: qsv.fibre_links(km=1, t2=1)])
def test_it_reads_through_the_sparse_simulator_that_it_holds(make):
    backend = make()
    assert not isinstance(backend, Simulator)
    assert can_read(backend)
    simulator = segment_simulator_of(backend)
    assert isinstance(simulator, Sparse)
    assert simulator is segment_simulator_of(backend)
    assert simulator.noise is backend.noise
    assert backend.most_tabulated_bits == Sparse.most_tabulated_bits


def test_the_held_simulator_follows_a_change_of_noise():
    backend = Automatic()
    assert not backend.is_noisy
    backend.noise = LinkNoise(readout=0.5)
    assert backend.is_noisy
    assert not has_met_noise(backend)
    backend.sample(qsv.compile_solitude("ring:2", "11", variant="lean"), 3, 1)
    assert has_met_noise(backend)


def test_fibre_links_name_themselves_in_what_their_simulator_samples():
    links = qsv.fibre_links(km=1, fidelity=0.9)
    noisy, noiseless = links.at_strengths(qsv.compile_solitude("ring:2", "11", variant="lean"), [1, 0], 3, 1)
    assert (noisy.backend, noisy.noisy) == (links.name, True)
    assert (noiseless.backend, noiseless.noisy) == ("sparse", False)
