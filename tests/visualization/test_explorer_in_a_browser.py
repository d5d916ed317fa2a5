"""The explorer's page, used as a reader uses it."""

import pytest
from browser_helpers import LAPTOP, PHONE, browser_fixture, scrolls_sideways, visit_fixture  # noqa: F401
from plot_helpers import backbone

import qsv_qiskit as qsv
from qsv_qiskit.cli import main

NAME = "</script><img src=x onerror=document.title=1>$x"


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """The file of each page by name, written when it is first asked for."""
    folder = tmp_path_factory.mktemp("pages")
    qsv.save_network(backbone(), folder / "backbone.json")
    qsv.save_network([(NAME, "b")], folder / "hostile.json")
    arguments = {
        "ring": ["ring:3", "--inputs", "110"],
        "backbone": [str(folder / "backbone.json"), "--contenders", "Port Angeles,New Haven", "--variant", "lean"],
        "hostile": [str(folder / "hostile.json"), "--inputs", "11", "--variant", "lean"],
        "teleportation": ["--protocol", "teleportation"],
        "bb84": ["--protocol", "bb84"],
    }

    def page(name):
        path = folder / f"{name}.html"
        if not path.exists():
            assert main(["explore", *arguments[name], "--out", str(path)]) == 0
        return path

    return page


def scene(tab):
    """What the address, the controls and the panels say."""
    return (
        tab.url.partition("#")[2],
        tab.input_value("#round"),
        tab.input_value("#branch"),
        tab.inner_text("#stories"),
        tab.inner_text("#states"),
        tab.get_attribute("#map img:visible", "src"),
    )


def test_back_reload_and_a_copied_link_show_the_same_scene(visit, pages):
    tab = visit(pages("ring"))
    assert tab.url.endswith("#round=1&branch=0")
    tab.fill("#round", "12")
    in_branch_0 = scene(tab)
    (branch,) = tab.select_option(
        "#branch", tab.locator("option", has_text="coins disagree").first.get_attribute("value")
    )
    chosen = scene(tab)
    assert chosen[:3] == (f"round=12&branch={branch}", "12", branch)
    assert "is skipped" in chosen[3]
    assert "is skipped" not in in_branch_0[3]

    tab.goto(pages("teleportation").as_uri())
    tab.go_back(wait_until="commit")
    tab.wait_for_selector("text=Round 12 of 14 >> visible=true")
    assert scene(tab) == chosen
    tab.reload()
    assert scene(tab) == chosen
    assert scene(visit(pages("ring"), f"#{chosen[0]}")) == chosen


def test_an_edited_address_is_followed_and_back_undoes_that(visit, pages):
    tab = visit(pages("ring"), "#3")
    before = scene(tab)
    assert before[0] == "round=3&branch=0"
    tab.evaluate("location.hash = '#round=14&branch=0'")
    tab.wait_for_selector("text=one such instance is enough >> visible=true")
    tab.go_back()
    tab.wait_for_selector("text=Round 3 of 14 >> visible=true")
    assert scene(tab) == before


@pytest.mark.parametrize("fragment", ["round=99&branch=0", "round=1.5", "round=1&branch=<b>77", "0"])
def test_an_address_that_names_no_scene_says_so(visit, pages, fragment):
    tab = visit(pages("ring"), f"#{fragment}")
    assert tab.inner_text("#notice").startswith("This page has no ")
    assert scene(tab)[:3] == ("round=1&branch=0", "1", "0")
    tab.click("#next")
    assert tab.inner_text("#notice") == ""


def test_buttons_keys_and_play_step_through_and_names_stay_text(visit, pages):
    tab = visit(pages("hostile"))
    tab.clock.install()
    tab.click("#next")
    tab.keyboard.press("ArrowRight")
    tab.click("#previous")
    assert scene(tab)[0] == "round=2&branch=0"
    tab.click("#play")
    tab.clock.run_for(60_000)
    assert (scene(tab)[1], tab.inner_text("#play")) == ("6", "Play")
    assert NAME in tab.inner_text(".answer:visible")
    assert tab.title() == "Solitude verification, instance h=2"


def test_silent_rounds_say_so_and_can_be_skipped(visit, pages):
    tab = visit(pages("backbone"), "#7")
    assert "sends nothing" in tab.inner_text("#stories")
    tab.click("button.skip:visible")
    assert tab.url.endswith("#round=12&branch=0")
    assert "28 messages" in tab.inner_text("#stories")
    assert tab.locator("button.skip:visible").count() == 0


MEASURE_ALL_ROUNDS = """() => {
  const shown = selector => [...document.querySelectorAll(selector)].filter(each => each.checkVisibility());
  const area = each => Math.min(each.clientWidth, each.closest("div").clientWidth) * each.clientHeight;
  const slider = document.getElementById("round");
  const faults = [];
  for (let round = 1; round <= slider.max; round++) {
    slider.value = round;
    slider.dispatchEvent(new Event("input"));
    const [map] = shown("#map img");
    if (shown("img").some(each => area(each) > area(map))) faults.push(`${round}: the map is not the largest`);
    for (const each of shown("main *, #states *")) {
      const clips = getComputedStyle(each).overflowY !== "visible" && each.scrollHeight > each.clientHeight;
      if (clips) faults.push(`${round}: ${each.tagName} hides a part`);
    }
    if (document.documentElement.scrollWidth > innerWidth) faults.push(`${round}: the page scrolls sideways`);
  }
  return faults;
}"""


@pytest.mark.parametrize("viewport", [LAPTOP, PHONE], ids=["laptop", "phone"])
@pytest.mark.parametrize("name", ["ring", "backbone", "teleportation", "bb84"])
def test_nothing_is_hidden_and_the_network_is_the_largest_thing(visit, pages, name, viewport):
    tab = visit(pages(name), viewport=viewport)
    assert tab.evaluate(MEASURE_ALL_ROUNDS) == []
    box = tab.locator("#map img:visible").bounding_box()
    assert box["width"] > 0.55 * viewport["width"]
    assert box["y"] + box["height"] < viewport["height"]
    drawn_for = 356 if viewport is PHONE else 720
    assert box["width"] == pytest.approx(drawn_for, rel=0.03)  # So its letters have the size that they were given.


def test_on_a_phone_the_gates_keep_their_size_and_say_that_they_scroll(visit, pages):
    sizes = []
    for viewport in (LAPTOP, PHONE):
        tab = visit(pages("ring"), viewport=viewport)
        tab.click("summary")
        box = tab.locator("#gates img:visible").bounding_box()
        sizes.append((box["width"], box["height"]))
        tab.wait_for_selector("#scroll-hint", state="visible" if viewport is PHONE else "hidden")
        assert not scrolls_sideways(tab)
    assert sizes[0] == sizes[1]


def test_it_is_light_or_dark_as_the_system_or_the_site_is(visit, pages):
    def background(tab):
        return tab.evaluate("getComputedStyle(document.body).backgroundColor")

    assert background(visit(pages("teleportation"), color_scheme="light")) == "rgb(255, 255, 255)"
    tab = visit(pages("teleportation"), color_scheme="dark")
    assert background(tab) == "rgb(19, 20, 22)"
    assert "invert" in tab.locator("#map img:visible").evaluate("image => getComputedStyle(image).filter")
    tab.evaluate("localStorage.setItem('theme', 'light')")
    tab.reload()
    assert background(tab) == "rgb(255, 255, 255)"


def test_without_scripts_all_rounds_of_one_branch_are_listed(visit, pages):
    tab = visit(pages("teleportation"), java_script_enabled=False)
    assert tab.locator("h2:visible").all_inner_texts() == [f"Round {number} of 3" for number in (1, 2, 3)]
