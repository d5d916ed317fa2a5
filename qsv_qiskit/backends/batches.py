"""Split shots into batches, and run those here or on all cores.

A batch's size depends only on its circuit, and its seed only on its place: with 250 shots in batches of 100, the third
batch of circuit 1 has 50 shots and the seed `child_seed(seed, 1, 200)`. So the number of cores changes no result.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import starmap
from typing import NamedTuple

from ..results.decoder import Bits, stacked
from ..simulation.actions import Span
from ..simulation.arrays import Reals
from ..support.limits import available_memory
from ..support.progress import track
from ..support.seeds import child_seed
from ..support.workers import core_count, in_parallel

SECONDS_FOR_A_POOL = 2.5
"""Work that is estimated to take less than this is not worth starting processes for."""
_SECONDS_PER_BATCH = 5
_LEAST_SHOTS_PER_BATCH = 32


class Work(NamedTuple):
    """A circuit to be sampled, with its cost. The estimates depend on the circuit alone, and so do the batches."""

    arguments: tuple[object, ...]
    """The first arguments of the function that runs a batch."""
    setup_seconds: float
    shot_seconds: float
    state_bytes: int
    """The memory that one worker needs for it."""
    batch_size: int | None = None
    """The most shots of one batch, if its time is not to decide that."""
    waits: Mapping[Span, Reals] | None = None
    """The seconds that some spans of rounds last in each shot. A batch gets its own shots' as a last argument."""

    def seconds(self, shots: int) -> float:
        """The estimated time for so many shots on one core."""
        return self.setup_seconds + shots * self.shot_seconds


def run_batches(
    run: Callable[..., Bits], works: Sequence[Work | None], shots: int, seed: int, workers: int | None
) -> list[Bits]:
    """The measured bits of each work, from calling `run(*work.arguments, shots, seed)` for each of its batches.

    A work of None stands for a circuit that measures nothing. With `workers` None, the estimated time decides.
    """
    tasks = []
    work_of_task = []
    for number, work in enumerate(works):
        if work is None:
            continue
        for arguments in _arguments_of_batches(work, number, shots, seed):
            tasks.append(arguments)
            work_of_task.append(number)

    real_works = [work for work in works if work is not None]
    if _stays_in_this_process(real_works, shots, workers):
        batches: Iterable[Bits] = starmap(run, tasks)
    else:
        batches = in_parallel(run, tasks, _workers_that_fit(real_works, workers))

    batches_of_work: list[list[Bits]] = [[] for _ in works]
    for bits, number in zip(track(batches, "Simulating", len(tasks)), work_of_task, strict=True):
        batches_of_work[number].append(bits)
    return [stacked(rows, shots) for rows in batches_of_work]


def _arguments_of_batches(work: Work, number: int, shots: int, seed: int) -> Iterator[tuple[object, ...]]:
    """For each batch of the work with this number, all arguments of the function that runs it."""
    batch_size = work.batch_size or max(_LEAST_SHOTS_PER_BATCH, int(_SECONDS_PER_BATCH / work.shot_seconds))
    for start in range(0, shots, batch_size):
        arguments = (*work.arguments, min(batch_size, shots - start), child_seed(seed, number, start))
        if work.waits:
            waits = {rounds: seconds[start : start + batch_size] for rounds, seconds in work.waits.items()}
            arguments = (*arguments, waits)
        yield arguments


def _stays_in_this_process(works: Sequence[Work], shots: int, workers: int | None) -> bool:
    if workers is None:
        return sum(work.seconds(shots) for work in works) < SECONDS_FOR_A_POOL
    return workers == 1


def _workers_that_fit(works: Sequence[Work], workers: int | None) -> int:
    """As many workers as are wanted, or else as there are cores, but no more than have memory for the largest state."""
    largest_state = max([1, *(work.state_bytes for work in works)])
    most_by_memory = available_memory() // largest_state
    return max(1, min(workers or core_count(), most_by_memory))
