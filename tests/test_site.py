"""The site that `make docs` builds, in a real browser. `make test` builds it first."""

import inspect
import re
from pathlib import Path

import pytest
from browser_helpers import PHONE, browser_fixture, scrolls_sideways, visit_fixture  # noqa: F401

import qsv_qiskit as qsv

SITE = Path(__file__).parents[1] / "build" / "site"
needs_the_site = pytest.mark.skipif(not (SITE / "index.html").exists(), reason="The site is not built")


@pytest.mark.parametrize("name", qsv.library.EXAMPLES)
def test_each_entry_of_the_gallery_has_two_or_three_sentences_for_a_reader(name):
    _source, description = inspect.getdoc(getattr(qsv.library, name.replace("-", "_"))).split("\n\n")
    assert len(re.findall(r"\.(?:\s|$)", description)) in (2, 3)
    assert "`" not in description


@needs_the_site
def test_the_gallerys_results_wrap_on_a_phone_and_each_leads_to_its_explorer(visit):
    tab = visit(SITE / "gallery.html", viewport=PHONE)
    overflows = tab.locator("article pre").evaluate_all("all => all.map(each => each.scrollWidth > each.clientWidth)")
    assert overflows == [False] * len(qsv.library.EXAMPLES)
    assert not scrolls_sideways(tab)
    tab.click("text=Step through chsh")
    assert tab.inner_text("h1") == "The CHSH game"
    assert all((SITE / "explore" / f"{name}.html").exists() for name in (*qsv.library.EXAMPLES, "solitude"))


@needs_the_site
@pytest.mark.parametrize("words", ["fiber", "set+fibre+links"])
def test_search_finds_the_page_on_fibre_first(visit, words):
    tab = visit(SITE / "search.html", f"?q={words}")
    assert tab.locator("ul.search li > a").first.get_attribute("href").startswith("docs/fibre.html")


@needs_the_site
@pytest.mark.parametrize(
    ("page", "member"),
    [
        ("returned", "LemmaReport.p_true"),
        ("returned", "Election.counts"),
        ("returned", "Cost.rounds"),
        ("returned", "Resources.rows"),
        ("running", "Result.rows"),
        ("running", "Result.instances"),
        ("compiling", "Program.decode"),
        ("your-own-protocols", "Party.cx"),
    ],
)
def test_the_api_pages_list_members_whether_own_or_inherited(page, member):
    assert re.search(rf'id="qsv_qiskit[\w.]*\.{member}"', (SITE / "api" / f"{page}.html").read_text("utf-8"))
