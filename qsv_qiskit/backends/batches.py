"""Run batches of shots, here or on all cores. Each batch has a seed of its own, so the cores do not matter."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import starmap
from typing import NamedTuple

from ..results.decoder import Bits, stacked
from ..simulation.arrays import Reals
from ..support.limits import available_memory
from ..support.progress import track
from ..support.seeds import child_seed
from ..support.workers import core_count, in_parallel

SECONDS_FOR_A_POOL = 2.5
_SECONDS_PER_BATCH = 5
_LEAST_SHOTS_PER_BATCH = 32


class Work(NamedTuple):
    """The shots of one circuit. Its estimates depend on the circuit alone, and so do the batches."""

    arguments: tuple[object, ...]
    setup_seconds: float
    shot_seconds: float
    state_bytes: int
    most_shots: int | None = None
    """Of one batch, if its time is not to decide that."""
    by_shot: Mapping[range, Reals] | None = None
    """A last argument, of whose arrays each batch gets its own shots."""

    def seconds(self, shots: int) -> float:
        return self.setup_seconds + shots * self.shot_seconds


def run_batches(
    run: Callable[..., Bits], works: Sequence[Work | None], shots: int, seed: int, workers: int | None
) -> list[Bits]:
    """`run(*arguments, shots, seed)` for each batch. None stands for a circuit that measures nothing."""
    tasks, owners = [], []
    for number, work in enumerate(works):
        if work is not None:
            batch = work.most_shots or max(_LEAST_SHOTS_PER_BATCH, int(_SECONDS_PER_BATCH / work.shot_seconds))
            for done in range(0, shots, batch):
                own = [{key: each[done : done + batch] for key, each in work.by_shot.items()}] if work.by_shot else []
                tasks.append((*work.arguments, min(batch, shots - done), child_seed(seed, number, done), *own))
                owners.append(number)
    real = [work for work in works if work is not None]
    if workers == 1 or (workers is None and sum(work.seconds(shots) for work in real) < SECONDS_FOR_A_POOL):
        batches: Iterable[Bits] = starmap(run, tasks)
    else:
        fit = available_memory() // max([1, *(work.state_bytes for work in real)])
        batches = in_parallel(run, tasks, max(1, min(workers or core_count(), fit)))
    collected: list[list[Bits]] = [[] for _ in works]
    for bits, number in zip(track(batches, "Simulating", len(tasks)), owners, strict=True):
        collected[number].append(bits)
    return [stacked(rows, shots) for rows in collected]
