"""Build the site into build/site: the manual, the notebooks, the gallery and the API. A warning is an error."""

import inspect
import re
import shutil
import sys
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
from sphinx.cmd.build import build_main

import qsv_qiskit as qsv
from qsv_qiskit.api.examples import example_inputs, preshared_state

ROOT = Path(__file__).parents[1]
SOURCE, SITE = ROOT / "build" / "site-source", ROOT / "build" / "site"
INTERNAL = (
    "about_the_run, add_to_manifest, advice, as_written, branch_columns, branch_text, details, headline, "
    "plain_summary, shown_tables, stage_rows, outside_stages, kind_in_files, "
    "check, compilation, compilations, description, end_of_step, first_name, from_json, "
    "is_built, label_text, of, outline, outputs_by_messages, outputs_of, preview, restored, result_of, "
    "rounds_compose, setting, stored_values, summary, tally, template, to_json, unkept_circuit, "
    "check_with_plain_values, for_sampler, has_calls, table_error, "
    "is_answered_by, is_as_compiled, link_name, own_inputs, round_count, with_ports"
)

RETURNED = (
    "applications.results.Election "
    "applications.results.SymmetricResult applications.results.SplitResult applications.results.Naming "
    "verification.error_rates.ErrorRates solitude.rates.SolitudeRates "
    "verification.secrecy.report.SecrecyReport verification.secrecy.report.SecrecyFailure costs.resources.Resources "
    "backends.planning.plans.Plan sweeps.results.SweepResult sweeps.results.ClaimSweepResult visualization.kets.State"
)


def contents(caption, pages):
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""])


def gallery():
    yield "# Gallery\n\nEach protocol of the [library](docs/library.md), run as this page was built.\n"
    for name, example in qsv.library.EXAMPLES.items():
        result = qsv.run_example(name, shots=2000, seed=1)
        network = qsv.load_network(example.network)
        preshared = preshared_state(example.preshared, network)
        inputs = example_inputs(example, network, None)
        drawn = qsv.run_stages(example.program, network, inputs, preshared=preshared, seed=1)
        if drawn.stages:  # A `SideBySide` runs as one stage.
            ((program, stage_result),) = drawn.stages[0].values()
            ax = qsv.plot_spacetime(program.parts[0], stage_result.first_shot[0])
        elif drawn.cost.qubits_sent or drawn.cost.bits_sent:
            ax = qsv.plot_spacetime(drawn.compiled, drawn.first_shot[0])
        else:
            ax = qsv.plot_round(drawn.compiled, 1)
        ax.figure.savefig(SOURCE / f"{name}.png", dpi=100)
        plt.close("all")
        about = inspect.getdoc(getattr(qsv.library, name.replace("-", "_")))
        yield f"## {name}\n\n{about}\n\n![One run of {name}]({name}.png)\n"
        yield f"```text\n{result}\n```\n\nExplore it with `qsv-qiskit explore --protocol {name} --out page.html`.\n"


def table_rows(page, header):
    """The two cells of each row. The manual's own tables give the site its order, so the two cannot drift apart."""
    table = page.read_text(encoding="utf-8").partition(f"{header}\n|---|---|\n")[2].partition("\n\n")[0]
    return [row.strip("| ").split(" | ") for row in table.splitlines()]


def api_page(purpose, names):
    yield f"{purpose}\n{'=' * len(purpose)}\n\nThe examples assume ``import qsv_qiskit as qsv``.\n"
    yield ".. currentmodule:: qsv_qiskit\n"
    for name in names:
        yield f"{name}\n{'-' * len(name)}\n"
        if name == "Rounds":  # A type alias, which cannot hold a docstring.
            yield ".. py:type:: Rounds\n\n   ``Rounds[T]`` is what a party program with the output ``T`` returns.\n"
        elif inspect.isclass(getattr(qsv, name)):
            inherited = "   :inherited-members:\n" * (name == "Party")
            yield f".. autoclass:: qsv_qiskit.{name}\n   :members:\n   :exclude-members: {INTERNAL}\n{inherited}"
        else:
            yield f".. autofunction:: qsv_qiskit.{name}\n"


def returned_page():
    yield "What the functions return\n=========================\n"
    yield "You never import or make these classes, but their members are public.\n"
    for path in RETURNED.split():
        name = path.rpartition(".")[2]
        yield f"{name}\n{'-' * len(name)}\n\n.. autoclass:: qsv_qiskit.{path}()\n   :members:\n   :undoc-members:"
        yield f"   :show-inheritance:\n   :exclude-members: {INTERNAL}\n"


def api():
    pages = {
        f"api/{purpose.lower().replace(' ', '-')}.rst": "\n".join(api_page(purpose, re.findall(r"`(\w+)`", names)))
        for purpose, names in table_rows(ROOT / "docs" / "reference.md", "| Purpose | Names |")
    }
    pages["api/returned.rst"] = "\n".join(returned_page())
    listed = "".join(f"   {Path(page).stem}\n" for page in pages)
    return pages | {"api/index.rst": f"API reference\n=============\n\n.. toctree::\n   :maxdepth: 2\n\n{listed}"}


def index():
    rows = table_rows(ROOT / "README.md", "| Part | Pages |")
    parts = {part: re.findall(r"\((docs/[\w-]+)\.md\)", pages) for part, pages in rows}
    parts["Tutorials"][1:1] = [f"notebooks/{path.stem}" for path in sorted((ROOT / "notebooks").glob("*.ipynb"))]
    parts["Explanations"].append("CONTRIBUTING")
    parts["Reference"] += ["gallery", "api/index"]
    return (ROOT / "README.md").read_text(encoding="utf-8") + "".join(map(contents, parts, parts.values()))


def main():
    matplotlib.use("agg")
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    for folder in ("docs", "notebooks"):
        shutil.copytree(ROOT / folder, SOURCE / folder, ignore=shutil.ignore_patterns(".*", "*.py", "__pycache__"))
    shutil.copy(ROOT / "CONTRIBUTING.md", SOURCE)
    (SOURCE / "api").mkdir()
    for name, text in ({"index.md": index(), "gallery.md": "\n".join(gallery())} | api()).items():
        (SOURCE / name).write_text(text, encoding="utf-8")
    status = build_main(["-W", "--keep-going", "-q", "-c", str(ROOT / "docs"), str(SOURCE), str(SITE)])
    if not status:
        print(f"Open {SITE.relative_to(ROOT) / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
