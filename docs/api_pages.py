"""The pages of the API reference. Each class lists all its public members, also those that it inherits."""

import inspect
import textwrap
from functools import cached_property
from pkgutil import resolve_name

from sphinx.pycode import ModuleAnalyzer

import qsv_qiskit as qsv

INTERNAL = {
    *("about_the_run", "add_to_manifest", "advice", "as_written", "branch_columns", "branch_text", "details"),
    *("headline", "plain_summary", "shown_tables", "stage_rows", "outside_stages", "kind_in_files", "SECTION"),
    *("compilation", "compilations", "description", "end_of_step", "first_name", "from_json", "combination"),
    *("is_built", "label_text", "of", "outline", "outputs_by_messages", "outputs_of", "preview", "restored"),
    *("result_of", "rounds_compose", "setting", "stored_values", "summary", "tally", "template", "to_json"),
    *("unkept_circuit", "check_with_plain_values", "for_sampler", "has_calls", "table_error", "shared_tally"),
    *("is_answered_by", "is_as_compiled", "link_name", "own_inputs", "round_count", "with_ports", "layout"),
    *("decoder", "joint", "control", "title", "shot_of", "bit_count", "bit_length"),
}
"""Members without an underscore that only the package's own parts use."""

RETURNED = {
    "lemmas.solitude.report:LemmaReport": "`verify` gives it for solitude verification. It prints as a `Report`.",
    "verification.report:Check": "A report has these in `checks`.",
    "verification.report:Failure": "A report has these in `failures`.",
    "verification.secrecy.report:SecrecyReport": "`verify_secrecy` gives it.",
    "verification.secrecy.report:SecrecyFailure": "Its report has these in `failures`.",
    "verification.distribution:Distribution": "`distribution` gives it.",
    "solitude.result:InstanceResult": "A `Result` has these in `instances`.",
    "solitude.result:Agreement": "A `Result` has it in `right_guess`.",
    "party.traffic:Cost": "Results and resources have it in `cost`.",
    "adaptive.result:SubprotocolResult": "A `StagedResult` has these in `stages`.",
    "applications.results:Election": "`elect_leader` gives it.",
    "protocols.linear:Survey": "It is a party's output of the linear election.",
    "applications.results:SymmetricResult": "`compute_symmetric` gives it.",
    "applications.results:SplitResult": "`split_contenders` gives it.",
    "protocols.solitude:Split": "It is a party's output of a split.",
    "applications.results:Naming": "`name_parties` gives it.",
    "protocols.naming:Census": "It is a party's output of a naming.",
    "verification.error_rates:ErrorRates": "`error_rates` gives it.",
    "solitude.rates:SolitudeRates": "`error_rates` gives it for solitude verification.",
    "costs.resources:Resources": "`resources` gives it for a compiled program.",
    "costs.over_branches:BranchResources": "`resources` gives it for a party program.",
    "sweeps.results:SweepResult": "`sweep` gives it.",
    "sweeps.results:ClaimSweepResult": "`sweep` gives it for your own protocol.",
    "sweeps.results:Counterexample": "Such a sweep has it in `counterexample`.",
    "party.faults:Faults": "`faults` gives it.",
    "backends.planning.plans:Plan": "`plan` gives it.",
    "backends.planning.rules:Job": "A plan has these in `jobs`.",
    "compiler.side_by_side:CompiledSideBySide": "`compile_protocol` gives it for a `SideBySide`.",
    "compiler.replay:Replay": "A compiled protocol's `replay` gives it.",
    "party.traffic:Message": "A replay has these in `messages`.",
    "network.wiring:Link": "A `Network` has these in `links`.",
    "visualization.kets:State": "`states` gives these.",
    "visualization.kets:Register": "A state has these in `registers`.",
    "visualization.explorer:Explorer": "`explore` gives it. Its controls and panels are widgets of ipywidgets.",
    "library:Example": "`library.EXAMPLES` holds these.",
}
"""The classes that users get but do not import, and where each comes from."""


def attribute_docs(cls):
    """The docstrings that stand under a class's own attributes."""
    docs = ModuleAnalyzer.for_module(cls.__module__).find_attr_docs()
    return {name: "\n".join(lines).strip() for (owner, name), lines in docs.items() if owner == cls.__qualname__}


def members(cls):
    """For each public member by name: the method or property if it is one, and its docstring."""
    found = {}
    for base in reversed(cls.__mro__):
        if not base.__module__.startswith("qsv_qiskit"):
            continue
        docs = attribute_docs(base)
        for name in (*inspect.get_annotations(base), *docs, *vars(base)):
            value = inspect.getattr_static(cls, name, None)
            has_own_doc = inspect.isfunction(value) or isinstance(value, property | cached_property | classmethod)
            doc = docs.get(name) or (inspect.getdoc(getattr(cls, name)) if has_own_doc else None)
            _, inherited_doc = found.get(name, (None, None))
            found[name] = value, doc or inherited_doc
    is_compiled = issubclass(cls, qsv.Compiled)  # Its `check` is internal, unlike that of a plan.
    hidden = INTERNAL | {"check"} if is_compiled else INTERNAL
    return {name: found[name] for name in sorted(found) if not name.startswith("_") and name not in hidden}


def class_entry(cls, path, has_constructor):
    """The text for a class and its members. A member that says nothing of itself is an error."""
    lines = [f".. autoclass:: {path}{'' if has_constructor else '()'}", ""]
    for name, (value, doc) in members(cls).items():
        if not doc:
            raise ValueError(f"{path}.{name} has no docstring. Write one, or add it to INTERNAL.")
        if inspect.isfunction(value) or isinstance(value, classmethod):
            lines += [f"   .. automethod:: {name}", ""]
        else:
            lines += [f"   .. py:attribute:: {name}", "", textwrap.indent(doc, " " * 6), ""]
    return "\n".join(lines)


def heading(text, underline):
    return f"{text}\n{underline * len(text)}\n"


def page_of_names(purpose, names):
    """The page for one row of the reference's table of public names."""
    parts = [heading(purpose, "="), "The examples assume ``import qsv_qiskit as qsv``.\n"]
    parts.append(".. currentmodule:: qsv_qiskit\n")
    for name in names:
        parts.append(heading(name, "-"))
        if name == "Rounds":  # A type alias, which cannot hold a docstring.
            parts.append(
                ".. py:type:: Rounds\n\n   ``Rounds[T]`` is what a party program with the output ``T`` returns.\n"
            )
        elif inspect.isclass(value := getattr(qsv, name)):
            parts.append(
                class_entry(value, f"qsv_qiskit.{name}", has_constructor=name in ("SideBySide", "Tunable", "Bit"))
            )
        else:
            parts.append(f".. autofunction:: qsv_qiskit.{name}\n")
    return "\n".join(parts)


def page_of_returned_classes():
    parts = [heading("What the functions return", "=")]
    parts.append("You never import or make these classes, but their members are public.\n")
    for path, origin in RETURNED.items():
        cls = resolve_name(f"qsv_qiskit.{path}")
        parts += [heading(cls.__name__, "-"), f"{origin}\n"]
        parts.append(class_entry(cls, f"{cls.__module__}.{cls.__name__}", has_constructor=False))
    return "\n".join(parts)


def api_pages(names_by_purpose):
    """The text of each page, by its path."""
    pages = {
        purpose.lower().replace(" ", "-"): page_of_names(purpose, names) for purpose, names in names_by_purpose.items()
    }
    pages["returned"] = page_of_returned_classes()
    listed = "".join(f"   {name}\n" for name in pages)
    pages["index"] = f"{heading('API reference', '=')}\n.. toctree::\n   :maxdepth: 2\n\n{listed}"
    return {f"api/{name}.rst": text for name, text in pages.items()}
