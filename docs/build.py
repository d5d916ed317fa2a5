"""Build the site into build/site: the manual, the notebooks, the gallery and the API. A warning is an error."""

import os
import re
import shutil
import sys
from pathlib import Path

import matplotlib
from api_pages import api_pages
from gallery import gallery_page, write_explorers
from sphinx.cmd.build import build_main

ROOT = Path(__file__).parents[1]
SOURCE, SITE = ROOT / "build" / "site-source", ROOT / "build" / "site"


def contents(caption, pages):
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""])


def table_rows(page, header):
    """The two cells of each row. The manual's own tables give the site its order, so the two cannot drift apart."""
    table = page.read_text(encoding="utf-8").partition(f"{header}\n|---|---|\n")[2].partition("\n\n")[0]
    return [row.strip("| ").split(" | ") for row in table.splitlines()]


def api():
    rows = table_rows(ROOT / "docs" / "reference.md", "| Purpose | Names |")
    return api_pages({purpose: re.findall(r"`(\w+)`", names) for purpose, names in rows})


def index():
    rows = table_rows(ROOT / "README.md", "| Part | Pages |")
    parts = {part: re.findall(r"\((docs/[\w-]+)\.md\)", pages) for part, pages in rows}
    parts["Tutorials"][2:2] = [f"notebooks/{path.stem}" for path in sorted((ROOT / "notebooks").glob("*.ipynb"))]
    parts["Explanations"].append("CONTRIBUTING")
    parts["Reference"] += ["gallery", "api/index"]
    return (ROOT / "README.md").read_text(encoding="utf-8") + "".join(map(contents, parts, parts.values()))


def main():
    matplotlib.use("agg")
    os.environ["QSV_PROGRESS"] = "0"
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    for folder in ("docs", "notebooks"):
        shutil.copytree(
            ROOT / folder, SOURCE / folder, ignore=shutil.ignore_patterns(".*", "*.py", "*.js", "__pycache__")
        )
    shutil.copy(ROOT / "CONTRIBUTING.md", SOURCE)
    (SOURCE / "api").mkdir()
    for name, text in ({"index.md": index(), "gallery.md": gallery_page(SOURCE)} | api()).items():
        (SOURCE / name).write_text(text, encoding="utf-8")
    status = build_main(["-W", "--keep-going", "-q", "-c", str(ROOT / "docs"), str(SOURCE), str(SITE)])
    if not status:
        write_explorers(SITE / "explore")
        print(f"Open {SITE.relative_to(ROOT) / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
