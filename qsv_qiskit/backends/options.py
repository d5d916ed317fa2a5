"""What a user may say about a run besides its backend. Each backend reads what concerns it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from ..support.errors import NoiseWarning, warn
from ..support.storage import PathLike
from .planning.plans import Plan, Tuning

if TYPE_CHECKING:
    from qiskit_ibm_runtime import QiskitRuntimeService, SamplerOptions

IbmService: TypeAlias = "QiskitRuntimeService"
SamplerSettings: TypeAlias = "Mapping[str, object] | SamplerOptions | None"


def warn_of_noise(plan: Plan) -> None:
    if plan.warning:
        warn(plan.warning, NoiseWarning)


@dataclass(frozen=True)
class RunOptions:
    """`run` describes them, and calls `sampler` its `options`."""

    workers: int | None = None
    sends: str | None = None
    decoupling: bool = False
    instance: str | None = None
    account: str | None = None
    service: "IbmService | None" = None
    sampler: SamplerSettings = None
    ticket: PathLike | None = None
    timeout: float | None = None
    review: Callable[[Plan], None] = warn_of_noise
    """Sees each plan before it is carried out, and may raise to stop it."""

    @property
    def tuning(self) -> Tuning:
        return Tuning(self.sends or "direct", self.decoupling)
