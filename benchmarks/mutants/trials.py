"""Run tests in scratch copies of the tree."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .changes import PACKAGES, Mutant, digest
from .plugin import ON_IMPORT, PLAN, REACH, RUNNING

CAUGHT, TIMED_OUT, SURVIVED = "caught", "timed out", "survived"
_TEST_FILES = (
    *(f"{folder}/**/test_*.py" for folder in (*PACKAGES, "support", "noise", "backends", "api", "library")),
    "lemmas/solitude/test_lemma.py",
    "test_error_messages.py",
    "test_released*.py",
)
_NOT_COPIED = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist")
_SECONDS_TO_START, _SECONDS_TO_MEASURE = 60, 1800
_WHERE_IMPORTED = """
from qsv_qiskit.support.workers import in_parallel
where = "__import__('qsv_qiskit').__file__"
print(eval(where), *in_parallel(eval, [(where,)], 1), sep="\\n")
"""


class Test(NamedTuple):
    name: str
    seconds: float
    lines: dict[str, list[int]]

    @property
    def file(self) -> str:
        return self.name.partition("::")[0]

    def reaches(self, path: str, lines: range) -> bool:
        return any(line in lines for line in self.lines.get(path, ()))


class Verdict(NamedTuple):
    outcome: str
    detail: str
    seconds: float


class Copy:
    """A scratch copy, for one worker at a time."""

    def __init__(self, source: Path, root: Path) -> None:
        self.root = shutil.copytree(source, root, ignore=_NOT_COPIED).resolve()
        self._process: subprocess.Popen[bytes] | None = None

    def test_files(self) -> list[str]:
        files = (file for pattern in _TEST_FILES for file in sorted((self.root / "tests").glob(pattern)))
        return [file.relative_to(self.root).as_posix() for file in files]

    def check_imports(self) -> None:
        """An editable install would hide every change, in this process or in its workers."""
        _, output = self._python(["-P", "-c", _WHERE_IMPORTED], _SECONDS_TO_START)
        if output.splitlines().count(str(self.root / "qsv_qiskit" / "__init__.py")) != 2:
            raise SystemExit(f"The copy in {self.root} is not what gets imported:\n{output}")

    def measured(self, file: str, cache: Path) -> list[Test]:
        """Check that a file's tests pass unchanged. That is known until they, or what they use, are edited."""
        folders = (self.root / "tests", (self.root / file).parent)
        shared = [each for folder in folders for each in folder.glob("*.py") if not each.name.startswith("test_")]
        used = sorted([self.root / file, *shared, *(self.root / "qsv_qiskit").rglob("*.py")])
        known = cache / f"{Path(file).stem}-{digest(*map(Path.read_bytes, used))}.json"
        if not known.exists():
            (self.root / PLAN).unlink(missing_ok=True)
            status, output = self._pytest([file], _SECONDS_TO_MEASURE)
            if status != 0:
                raise SystemExit(f"{output}\n{file} fails without any change. Mend that first.")
            for stale in cache.glob(f"{Path(file).stem}-*.json"):
                stale.unlink()
            shutil.move(self.root / REACH, known)
        return [Test(name, *rest) for name, rest in json.loads(known.read_text()).items()]

    def verdict_on(self, mutant: Mutant, tests: Sequence[Test], budget: float) -> Verdict:
        start, relevant = time.perf_counter(), _relevant(mutant, tests)
        chosen = _within(budget, relevant)
        if not chosen:
            return Verdict(SURVIVED, "no test reaches it", 0)
        # A fixture that a file's tests share was timed with the first of them. Here any test may have to make it.
        slowest_in_file: dict[str, float] = {}
        for test in tests:
            slowest_in_file[test.file] = max(test.seconds, slowest_in_file.get(test.file, 0))
        limits = {test.name: 10 + 4 * (test.seconds + slowest_in_file[test.file]) for test in chosen}
        (self.root / PLAN).write_text(json.dumps(limits))
        (self.root / RUNNING).write_text("importing")
        self._write(mutant.path, mutant.changed)
        try:
            files = dict.fromkeys(test.file for test in chosen)
            expected_seconds = sum(test.seconds for test in chosen) + sum(map(slowest_in_file.__getitem__, files))
            status, output = self._pytest(files, _SECONDS_TO_START + 4 * expected_seconds)
        finally:
            self._write(mutant.path, mutant.original)
        seconds = round(time.perf_counter() - start, 1)
        if status in (0, 5):  # 5: the change has renamed all the tests, so none ran.
            return Verdict(SURVIVED, f"{len(chosen)} of the {len(relevant)} tests that may reach it were run", seconds)
        outcome = TIMED_OUT if status is None or "Timeout (" in output else CAUGHT
        return Verdict(outcome, (self.root / RUNNING).read_text(), seconds)

    def stop(self) -> None:
        if process := self._process:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # Its own group, which has the workers that it started.

    def _write(self, path: str, source: str) -> None:
        file = self.root / path
        file.write_text(source, encoding="utf-8")
        # Python trusts its bytecode if the size and the second are the same.
        for bytecode in file.parent.glob(f"__pycache__/{file.stem}.*"):
            bytecode.unlink()

    def _pytest(self, files: Iterable[str], seconds: float) -> tuple[int | None, str]:
        options = ["-xq", "--tb=short", "--assert=plain", f"--basetemp={self.root}-tmp", "-p", f"{__package__}.plugin"]
        options += ["-p", "no:faulthandler", "--capture=sys"]  # Or pytest would swallow the plugin's "Timeout".
        return self._python(["-m", "pytest", *options, *files], seconds)

    def _python(self, arguments: list[str], seconds: float) -> tuple[int | None, str]:
        """The exit status, or None if time ran out; and the output."""
        environment = os.environ | {"PYTHONPATH": str(self.root), "PYTHONHASHSEED": "0", "RAYON_NUM_THREADS": "1"}
        log = self.root / "output.txt"
        with log.open("w") as output:
            self._process = subprocess.Popen(
                [sys.executable, *arguments],
                cwd=self.root,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        try:
            status = self._process.wait(seconds)
        except subprocess.TimeoutExpired:
            status = None
        finally:
            self.stop()
            self._process.wait()
            self._process = None
        return status, log.read_text(errors="replace")


def _relevant(mutant: Mutant, tests: Sequence[Test]) -> list[Test]:
    """The tests that run the changed statement, the quickest and nearest first."""
    statement, real = mutant.statement, [test for test in tests if test.name != ON_IMPORT]
    runs_on_import = any(test.name == ON_IMPORT and test.reaches(mutant.path, statement) for test in tests)
    if runs_on_import or not mutant.is_in_a_function:
        found = real  # A constant or a default may matter to any test.
    else:
        found = [test for test in real if test.reaches(mutant.path, statement)]

    def cost(test: Test) -> tuple[bool, bool, float]:
        is_near = test.name.startswith(f"tests/{mutant.package}/")
        is_indirect = not test.reaches(mutant.path, statement)
        # The tests that pin the released signatures read them without running the file's lines.
        is_unrelated = mutant.path not in test.lines and "test_released" not in test.name
        return is_indirect, is_unrelated, test.seconds * (1 if is_near else 5)

    return sorted(found, key=cost)


def _within(budget: float, tests: Sequence[Test]) -> list[Test]:
    chosen: list[Test] = []
    for test in tests:
        if test.seconds <= budget or not chosen:
            chosen.append(test)
            budget -= test.seconds
    return chosen
