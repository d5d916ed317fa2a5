"""The members without an underscore of all that the API returns, whether or not the manual describes them."""

import json

import pytest
from test_released_0_1 import DATA
from test_released_0_3 import returned_objects

import qsv_qiskit as qsv

pytestmark = pytest.mark.filterwarnings("ignore:The estimated fidelity")

RESULTS_OF_RUNS = ["result", "protocol result", "staged result", "result on fibre", "symmetric", "split", "naming"]
RESULTS_OF_RUNS += [
    "election",
    "election's result",
    "linear election",
    "example's result",
    "example's result in stages",
]
ADDED_SINCE_0_3 = {
    "resources of a function": ["mean_is_exact"],
    "resources of branches": ["mean_is_exact"],
    "protocol": ["circuits"],
    "instance": ["circuits"],
    "program": ["circuits", "decode"],
    "election's program": ["circuits", "decode"],
    "compiled side by side": ["circuits", "decode"],
    "plan": ["check"],
    **{name: ["times"] for name in RESULTS_OF_RUNS},
    **{name: ["faults"] for name in ("counterexample", "claim failure", "failure")},
    **{name: ["given_chance"] for name in ("report", "report on all inputs", "claim report", "election report")},
}
"""Each of these is in the manual. A new member that only the package uses must start with an underscore."""


def public_members(value):
    """Those that come from Python, NumPy or Qiskit are left out, since they depend on their versions."""
    foreign_classes = [cls for cls in type(value).__mro__ if not cls.__module__.startswith("qsv_qiskit")]
    foreign_names = {name for cls in foreign_classes for name in dir(cls)}
    return sorted(name for name in dir(value) if not name.startswith("_") and name not in foreign_names)


def members_by_object():
    backends = {"fibre links": qsv.fibre_links(km=1), "link noise": qsv.link_noise(dephasing=0.1).noise}
    return {name: public_members(value) for name, value in (returned_objects() | backends).items()}


def test_none_is_lost_and_none_is_added_unawares(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    released = json.loads((DATA / "members_0_3.json").read_text())
    expected = {name: sorted(members + ADDED_SINCE_0_3.get(name, [])) for name, members in released.items()}
    assert members_by_object() == expected
