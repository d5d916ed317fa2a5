"""The side within pytest. With a plan it runs those tests in that order; without, it notes what each test reaches."""

import faulthandler
import json
import resource
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import pytest

PLAN, REACH, RUNNING = Path("plan.json"), Path("reach.json"), Path("running.txt")
"""In the copy's root: each test's time limit; each test's time and lines; the test that began last."""
ON_IMPORT = ""
"""Stands for a test where a line runs outside any."""
_MOST_BYTES = 4 << 30


class _Following:
    def __init__(self, root: Path) -> None:
        self._root = root
        self._limits: dict[str, float] = json.loads((root / PLAN).read_text())

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        named = {item.nodeid: item for item in items}
        items[:] = [named[test] for test in self._limits if test in named]

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Iterator[None]:
        (self._root / RUNNING).write_text(item.nodeid)
        # Unlike a signal, this also ends a loop that is inside compiled code.
        faulthandler.dump_traceback_later(self._limits[item.nodeid], exit=True, file=sys.__stderr__)
        try:
            return (yield)
        finally:
            faulthandler.cancel_dump_traceback_later()


class _Measuring:
    def __init__(self, root: Path) -> None:
        from coverage import Coverage

        self._root = root
        self._seconds = {ON_IMPORT: 0.0}
        self._coverage = Coverage(data_file=None, config_file=False, include=[f"{root}/qsv_qiskit/*"])
        self._coverage.start()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Iterator[None]:
        self._coverage.switch_context(item.nodeid)
        start = time.perf_counter()
        try:
            return (yield)
        finally:
            self._seconds[item.nodeid] = time.perf_counter() - start

    def pytest_sessionfinish(self) -> None:
        self._coverage.stop()
        data = self._coverage.get_data()
        lines = {test: defaultdict(list) for test in self._seconds}
        for file in data.measured_files():
            path = Path(file).relative_to(self._root).as_posix()
            for line, tests in data.contexts_by_lineno(file).items():
                for test in tests:
                    lines[test][path].append(line)
        (self._root / REACH).write_text(json.dumps({test: (self._seconds[test], lines[test]) for test in lines}))


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))  # Worker processes inherit it.
    root = early_config.rootpath
    early_config.pluginmanager.register(_Following(root) if (root / PLAN).exists() else _Measuring(root))
