"""The gallery: each protocol of the library with its description, a picture, a result and a page to step through."""

import contextlib
import inspect
import io

import matplotlib.pyplot as plt

import qsv_qiskit as qsv
from qsv_qiskit.api.examples import example_inputs, preshared_state
from qsv_qiskit.cli import main

INTRODUCTION = """# Gallery

Each protocol of the [library](docs/library.md) was run 2,000 times on a simulator as this page was built. The picture
shows one run, from left to right. To run one yourself, give its name to the command, as in
`qsv-qiskit run --protocol chsh`. You can also <a href="explore/solitude.html">step through solitude verification</a>,
the protocol of the paper.
"""


def draw_one_run(example, path):
    """Draw the messages of one run, or its gates if it sends nothing."""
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
    ax.figure.savefig(path, dpi=100)
    plt.close("all")


def entry(name):
    """The text on one protocol. Its module's docstring has a line that names the source, and then the description."""
    module = getattr(qsv.library, name.replace("-", "_"))
    source, description = inspect.getdoc(module).split("\n\n")
    result = qsv.run_example(name, shots=2000, seed=1)
    return (
        f"## {name}\n\n{description}\n\n*{source}*\n\n![One run of {name}]({name}.png)\n\n"
        f"```{{code-block}} text\n:class: wrapped\n\n{result}\n```\n\n"
        f'<a href="explore/{name}.html">Step through {name}, round by round.</a>\n'
    )


def gallery_page(folder):
    """The text of the gallery. Its pictures are written to the folder."""
    for name, example in qsv.library.EXAMPLES.items():
        draw_one_run(example, folder / f"{name}.png")
    return "\n".join([INTRODUCTION, *map(entry, qsv.library.EXAMPLES)])


def write_explorers(folder):
    """Write the explorer's page for each protocol of the library, and for solitude verification."""
    folder.mkdir(parents=True)
    arguments = {name: ["--protocol", name] for name in qsv.library.EXAMPLES}
    arguments["solitude"] = ["ring:3", "--inputs", "110"]
    for name, chosen in arguments.items():
        with contextlib.redirect_stdout(io.StringIO()):
            status = main(["explore", *chosen, "--out", str(folder / f"{name}.html")])
        if status:
            raise RuntimeError(f"The page of {name} could not be written.")
