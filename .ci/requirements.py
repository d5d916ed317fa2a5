"""Print the package's requirements, one to a line, for a check of how it installs.

lowest   what users may install, each pinned to its lower bound, as constraints for pip
arm      what is required on Linux on ARM. `pip download --platform` would judge the markers by this machine.
"""

import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS_FOR_USERS = ("ibm", "notebook", "dask")
LINUX_ON_ARM = {"platform_system": "Linux", "sys_platform": "linux", "platform_machine": "aarch64"}


def lowest() -> list[str]:
    lines = list(PROJECT["dependencies"])
    for extra in EXTRAS_FOR_USERS:
        lines += PROJECT["optional-dependencies"][extra]
    pins = []
    for requirement in map(Requirement, lines):
        (bound,) = [clause.version for clause in requirement.specifier if clause.operator == ">="]
        pins.append(f"{requirement.name}=={bound}")
    return pins


def arm() -> list[str]:
    lines = []
    for requirement in map(Requirement, PROJECT["dependencies"]):
        if requirement.marker is None or requirement.marker.evaluate(LINUX_ON_ARM):
            lines.append(f"{requirement.name}{requirement.specifier}")
    return lines


if __name__ == "__main__":
    (choice,) = sys.argv[1:]
    print(*{"lowest": lowest, "arm": arm}[choice](), sep="\n")
