"""Compile anonymous quantum network protocols to Qiskit dynamic circuits.

The names in `__all__` are the public API. Each is imported on first use, so the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .compiler.compile import compile_protocol as compile_protocol
    from .compiler.compiled import CompiledProtocol as CompiledProtocol
    from .compiler.resources import resources as resources
    from .execution.bundles import export as export
    from .execution.ibm.following import cancel as cancel
    from .execution.ibm.following import status as status
    from .execution.noise import link_noise as link_noise
    from .execution.run import plan as plan
    from .execution.run import run as run
    from .execution.run import submit as submit
    from .execution.stages import run_stages as run_stages
    from .network.load import load_network as load_network
    from .network.model import Network as Network
    from .network.save import save_network as save_network
    from .party.api import Party as Party
    from .party.api import Rounds as Rounds
    from .party.bits import Bit as Bit
    from .party.gates import Tunable as Tunable
    from .party.lab import Qubit as Qubit
    from .party.side_by_side import SideBySide as SideBySide
    from .protocols.coins import coin_flip as coin_flip
    from .solitude.applications import compute_symmetric as compute_symmetric
    from .solitude.applications import elect_leader as elect_leader
    from .solitude.applications import name_parties as name_parties
    from .solitude.applications import split_contenders as split_contenders
    from .solitude.election_check import verify_election as verify_election
    from .solitude.program import Instance as Instance
    from .solitude.program import Program as Program
    from .solitude.program import compile_solitude as compile_solitude
    from .solitude.result import Result as Result
    from .solitude.states import states as states
    from .solitude.sweep import sweep as sweep
    from .stored import decode_bundle as decode_bundle
    from .stored import fetch as fetch
    from .stored import load_bundle as load_bundle
    from .support.errors import InputError as InputError
    from .support.errors import JobError as JobError
    from .support.errors import ProtocolError as ProtocolError
    from .support.errors import QsvError as QsvError
    from .verification.distribution import distribution as distribution
    from .verification.distribution import final_state as final_state
    from .verification.error_rates import error_rates as error_rates
    from .verification.report import Report as Report
    from .verification.verify import verify as verify
    from .visualization.amplitudes import plot_amplitudes as plot_amplitudes
    from .visualization.charts import plot_error_rates as plot_error_rates
    from .visualization.charts import plot_guesses as plot_guesses
    from .visualization.circuits import plot_round as plot_round
    from .visualization.explorer import explore as explore
    from .visualization.networks import plot_network as plot_network
    from .visualization.networks import plot_quotient as plot_quotient
    from .visualization.spacetime import plot_spacetime as plot_spacetime
    from .visualization.views import plot_view as plot_view

__version__ = "0.1.0"

_NAMES = {
    "compiler.compile": ["compile_protocol"],
    "compiler.compiled": ["CompiledProtocol"],
    "compiler.resources": ["resources"],
    "execution.bundles": ["export"],
    "execution.ibm.following": ["cancel", "status"],
    "execution.noise": ["link_noise"],
    "execution.run": ["plan", "run", "submit"],
    "execution.stages": ["run_stages"],
    "network.load": ["load_network"],
    "network.model": ["Network"],
    "network.save": ["save_network"],
    "party.api": ["Party", "Rounds"],
    "party.bits": ["Bit"],
    "party.gates": ["Tunable"],
    "party.lab": ["Qubit"],
    "party.side_by_side": ["SideBySide"],
    "protocols.coins": ["coin_flip"],
    "solitude.applications": ["compute_symmetric", "elect_leader", "name_parties", "split_contenders"],
    "solitude.election_check": ["verify_election"],
    "solitude.program": ["Instance", "Program", "compile_solitude"],
    "solitude.result": ["Result"],
    "solitude.states": ["states"],
    "solitude.sweep": ["sweep"],
    "stored": ["decode_bundle", "fetch", "load_bundle"],
    "support.errors": ["InputError", "JobError", "ProtocolError", "QsvError"],
    "verification.distribution": ["distribution", "final_state"],
    "verification.error_rates": ["error_rates"],
    "verification.report": ["Report"],
    "verification.verify": ["verify"],
    "visualization.amplitudes": ["plot_amplitudes"],
    "visualization.charts": ["plot_error_rates", "plot_guesses"],
    "visualization.circuits": ["plot_round"],
    "visualization.explorer": ["explore"],
    "visualization.networks": ["plot_network", "plot_quotient"],
    "visualization.spacetime": ["plot_spacetime"],
    "visualization.views": ["plot_view"],
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name == "library":
        return import_module(".library", __name__)
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
