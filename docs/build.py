"""Build the site into build/site: the manual, the notebooks, the gallery and the API. A warning is an error."""

import inspect
import shutil
import sys
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
from sphinx.cmd.build import build_main

import qsv_qiskit as qsv

ROOT = Path(__file__).parents[1]
SOURCE, SITE = ROOT / "build" / "site-source", ROOT / "build" / "site"
INTERNAL = (
    "add_to_manifest, advice, check, compilation, compilations, description, end_of_step, first_name, from_json, "
    "is_built, label_text, of, outline, outputs_by_messages, outputs_of, preview, restored, result_of, "
    "rounds_compose, setting, stored_values, summary, tally, template, to_json, unkept_circuit, "
    "is_answered_by, is_as_compiled, link_name, own_inputs, round_count, with_ports"
)
MANUAL = (
    "glossary algorithm lean linear-election verification backends fibre networks writing-a-protocol claims "
    "library explorer make-a-figure reference architecture benchmarks"
)


def contents(caption, pages):
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""])


def gallery():
    yield "# Gallery\n\nEach protocol of the [library](docs/library.md), run as this page was built.\n"
    for name, example in qsv.library.EXAMPLES.items():
        network = qsv.load_network(example.network)
        preshared = example.preshared and example.preshared(network.size)
        inputs = example.inputs.ljust(network.size, "0")
        result = qsv.run_stages(example.program, network, inputs, preshared=preshared, seed=1)
        if result.cost.qubits_sent or result.cost.bits_sent:
            ax = qsv.plot_spacetime(result.compiled, result.first_shot[0])
        else:
            ax = qsv.plot_round(result.compiled, 1)
        ax.figure.savefig(SOURCE / f"{name}.png", dpi=100)
        plt.close("all")
        about = inspect.getdoc(getattr(qsv.library, name.replace("-", "_")))
        yield f"## {name}\n\n{about}\n\n![One run of {name}]({name}.png)\n"
        yield f"```text\n{result}\n```\n\nExplore it with `qsv-qiskit explore --protocol {name} --out page.html`.\n"


def api():
    yield "API\n===\n\nThe examples assume ``import qsv_qiskit as qsv``.\n\n.. currentmodule:: qsv_qiskit\n"
    for name in qsv.__all__:
        value = getattr(qsv, name)
        yield f"{name}\n{'-' * len(name)}\n"
        if name == "Rounds":  # A type alias, which cannot hold a docstring.
            yield ".. py:type:: Rounds\n\n   ``Rounds[T]`` is what a party program with the output ``T`` returns.\n"
        elif inspect.isclass(value):
            inherited = "   :inherited-members:\n" * (name == "Party")
            yield f".. autoclass:: qsv_qiskit.{name}\n   :members:\n   :exclude-members: {INTERNAL}\n{inherited}"
        else:
            yield f".. autofunction:: qsv_qiskit.{name}\n"


def main():
    matplotlib.use("agg")
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    for folder in ("docs", "notebooks"):
        shutil.copytree(ROOT / folder, SOURCE / folder, ignore=shutil.ignore_patterns(".*", "*.py", "__pycache__"))
    notebooks = [f"notebooks/{path.stem}" for path in sorted((ROOT / "notebooks").glob("*.ipynb"))]
    index = (ROOT / "README.md").read_text(encoding="utf-8")
    index += contents("Notebooks", notebooks) + contents("Manual", [f"docs/{page}" for page in MANUAL.split()])
    index += contents("Reference", ["gallery", "api"])
    for name, text in (("index.md", index), ("gallery.md", "\n".join(gallery())), ("api.rst", "\n".join(api()))):
        (SOURCE / name).write_text(text, encoding="utf-8")
    status = build_main(["-W", "--keep-going", "-q", "-c", str(ROOT / "docs"), str(SOURCE), str(SITE)])
    if not status:
        print(f"Open {SITE.relative_to(ROOT) / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
