"""From parsed arguments to a backend, with its noise or its fibre.

Not every subcommand has every flag, so those that may be missing are read with `getattr`.
"""

import sys
from argparse import Namespace
from functools import partial
from typing import TYPE_CHECKING

import qsv_qiskit as qsv

from ..support.display import printable
from ..support.errors import InputError, JobError
from ..support.storage import Document
from .help_texts import FIBRE
from .text import parsed_json

if TYPE_CHECKING:
    from ..backends.backend import Backend
    from ..backends.fibre import FibreLinks
    from ..backends.planning.plans import Plan
    from ..noise.links import LinkNoise

_RUN_OPTIONS = ("workers", "instance", "account", "sends", "decoupling", "ticket", "resend", "timeout", "check")
"""The flags that go into `RunOptions` as they are."""


class DryRun(Exception):
    """Stops a run under --dry-run before anything is sent, and carries out its first plan."""

    def __init__(self, plan: "Plan") -> None:
        super().__init__(plan)
        self.plan = plan


def backend_of(arguments: Namespace) -> "Backend":
    """The simulator or device on which to run. A device shows each plan first, and a real one asks before it sends."""
    from ..backends.backend import RunOptions
    from ..backends.delegating import SimulatorLike
    from ..backends.device import Device
    from ..backends.lookup import as_backend

    sampler = arguments.sampler_options
    if sampler:
        sampler = parsed_json(sampler, "--sampler-options", "Write an object, in quotes.")
    flags: Document = {name: getattr(arguments, name) for name in _RUN_OPTIONS if hasattr(arguments, name)}
    links = links_of(arguments)
    options = RunOptions(sampler=sampler, review=partial(_review_plan, arguments), **flags)
    backend = as_backend(links or arguments.backend, options)
    noise = link_noise_of(arguments)
    if noise:
        if not isinstance(backend, SimulatorLike):
            raise InputError("A device has noise of its own. Use --depolarizing and its relatives without it.")
        backend.noise = noise
    if arguments.dry_run and not isinstance(backend, Device):
        raise InputError("--dry-run checks a device. Name one, as in --backend fake_kingston, or see `resources`.")
    if arguments.check and not isinstance(backend, Device):
        raise InputError(
            "--check is for a device's circuits. Name one, as in --backend fake_kingston, or see `verify`."
        )
    return backend


def exact_backend_of(arguments: Namespace) -> "Backend | None":
    """The backend that carries the noise for a tool that follows every branch, or None if there is no noise."""
    from ..backends.automatic import Automatic

    noise = link_noise_of(arguments)
    links = links_of(arguments)
    if links:
        return links
    return Automatic(noise=noise) if noise else None


def links_of(arguments: Namespace) -> "FibreLinks | None":
    """The model of fibre, if --fibre or any of its parameters was given."""
    parameters = {name: getattr(arguments, name) for name in FIBRE if getattr(arguments, name, None) is not None}
    if not parameters and not getattr(arguments, "fibre", False):
        return None
    if link_noise_of(arguments) or getattr(arguments, "backend", None):
        raise InputError("Fibre is a backend with noise of its own. Leave out --backend and the other flags of noise.")
    return qsv.fibre_links(**parameters)


def link_noise_of(arguments: Namespace) -> "LinkNoise":
    """The noise of --depolarizing and its relatives. It is false if all their strengths are 0."""
    from ..noise.links import KINDS, LinkNoise

    strengths: Document = {kind: getattr(arguments, kind, 0.0) for kind in KINDS}
    return LinkNoise(**strengths)


def _review_plan(arguments: Namespace, plan: "Plan") -> None:
    """Show what a device is about to get. Raises if it must not be sent."""
    if arguments.dry_run:
        raise DryRun(plan)
    print(plan, file=sys.stderr)
    if plan.check is not None and plan.check.has_failed:
        raise JobError(
            "These transpiled circuits failed their check, so they were not sent. To send them, leave out --check, and "
            "name the ticket of any earlier stages with --ticket."
        )
    may_cost_money = plan.instance is not None and not plan.backend.startswith("mock_")
    if may_cost_money and not arguments.yes:
        _confirm(f"This runs on {plan.backend}, under the instance {plan.instance}, and may cost money.")


def _confirm(warning: str) -> None:
    """Ask at the terminal whether to go on. Raises unless the answer is yes, and also if there is no terminal."""
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(f"{warning} Confirm with --yes.")
    print(f"{printable(warning)} Go on? [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise JobError("Not confirmed, so this was not sent.")
