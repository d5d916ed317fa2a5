import re
from pathlib import Path

from docutils.nodes import SkipNode
from latex2mathml.converter import convert
from sphinx.util.logging import getLogger

from qsv_qiskit import __version__

project, release = "qsv-qiskit", __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
default_role = "code"
html_search_scorer = str(Path(__file__).with_name("search_scorer.js"))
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
# A result is made of sentences, which should wrap on a phone.
STYLES = (
    f"math {{ font-family: {MATH_FONTS} }} .wrapped .highlight pre {{ white-space: pre-wrap; overflow-wrap: anywhere }}"
)


def write_formula(translator, node):
    is_block = node.tagname == "math_block"
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    if unknown := re.search(r"\\[A-Za-z]+", mathml):  # The converter would print it as it stands.
        getLogger(__name__).warning("MathML has no %s", unknown[0], location=node)
    translator.body.append(f'<div style="overflow:auto hidden;padding:0.5em 0">{mathml}</div>' if is_block else mathml)
    raise SkipNode


def add_styles(app, page, template, context, doctree):
    context["metatags"] = context.get("metatags", "") + f"<style>{STYLES}</style>"


def setup(app):
    app.connect("html-page-context", add_styles)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
