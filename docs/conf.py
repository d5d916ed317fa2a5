import re

from docutils.nodes import SkipNode
from latex2mathml.converter import convert
from sphinx.util.logging import getLogger

from qsv_qiskit import __version__

project, release = "qsv-qiskit", __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
default_role = "code"
autodoc_typehints, add_module_names = "none", False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# The notebooks are stored with their outputs, and the tests run them. A widget needs a kernel.
nb_execution_mode = "off"
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]
# Browsers typeset MathML themselves, so the site needs no script and no network.
html_math_renderer = "mathml"
# Brackets grow to fit a matrix only in a font that is made for formulas.
MATH_FONTS = '"Latin Modern Math", "STIX Two Math", "Cambria Math", "DejaVu Math TeX Gyre", math'


def write_formula(translator, node):
    is_block = node.tagname == "math_block"
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    if unknown := re.search(r"\\[A-Za-z]+", mathml):  # The converter would print it as it stands.
        getLogger(__name__).warning("MathML has no %s", unknown[0], location=node)
    translator.body.append(f'<div style="overflow:auto hidden;padding:0.5em 0">{mathml}</div>' if is_block else mathml)
    raise SkipNode


def add_fonts(app, page, template, context, doctree):
    context["metatags"] = context.get("metatags", "") + f"<style>math {{ font-family: {MATH_FONTS} }}</style>"


def hide_colons(app, what, name, value, options, lines):
    """Napoleon would take all before the first colon of an attribute's docstring for its type."""
    if what in ("attribute", "property"):
        lines[:] = [line.replace(": ", "\0") for line in lines]


def restore_colons(app, what, name, value, options, lines):
    lines[:] = [line.replace("\0", ": ") for line in lines]


def setup(app):
    app.connect("autodoc-process-docstring", hide_colons, priority=100)
    app.connect("autodoc-process-docstring", restore_colons, priority=900)
    app.connect("html-page-context", add_fonts)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
