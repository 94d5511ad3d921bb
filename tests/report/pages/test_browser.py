"""The report in headless Chromium, against fresh direct solves."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from crossed import crosses
from designs import DIPOLE, LINE, design
from playwright.sync_api import sync_playwright
from support import needs

import necopt
from necopt.fields.probes import OperatingPoint
from necopt.fields.sources.registry import SOURCES
from necopt.problem.assembly.domain import domain_of
from necopt.report.pages.explorer import explorer_sections
from necopt.report.pages.page import render_page

pytestmark = needs("chromium")

TITLE = "<script>alert(1)</script> & =1+1\n</title><img src=x onerror=alert(2)> $\\frac$"
NULL = {"phi": 0, "beam": 10, "nulls": [{"at": -35, "depth_db": -80}]}


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=shutil.which("chromium"))
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens a file, and afterwards checks that it raised no error, dialog or request."""
    page, noise = browser.new_page(viewport={"width": 1000, "height": 900}), []
    page.on("console", lambda message: noise.append(message.text))
    page.on("pageerror", lambda error: noise.append(str(error)))
    page.on("dialog", lambda dialog: (noise.append(dialog.message), dialog.dismiss()))
    page.on(
        "request", lambda r: r.url.startswith("data:") or r.is_navigation_request() or noise.append(r.url)
    )

    def open_file(path):
        page.goto(path.as_uri())
        return page

    yield open_file
    page.close()
    assert noise == []


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    result, folder = (
        design(title=TITLE, vary={"weights": "complex"}, pattern=NULL),
        tmp_path_factory.mktemp("saved"),
    )
    result.save(folder)
    return result, folder / "report.html"


def explorer_file(result, folder):
    path = folder / "report.html"
    path.write_text(render_page("", explorer_sections(result)), encoding="utf-8")
    return path


def drawn(page):
    pairs = page.locator("polyline.now").get_attribute("points").split()
    return np.array([pair.split(",") for pair in pairs], float).T


def fail(page, *numbers):
    for number in numbers:
        page.locator(".element").nth(number - 1).click()


def assert_matches(page, result, failed=(), beam=None, tolerance_db=0.05):
    problem, weights = result.problem, result.weights.copy()
    weights[[number - 1 for number in failed]] = 0
    domain, (axis, levels_db) = domain_of(problem, result.antenna), drawn(page)
    if isinstance(problem.pattern.beam, tuple):
        axis = np.column_stack([axis, np.full(len(axis), problem.pattern.beam[1])])
    own = domain.directions(problem.pattern.beam)
    towards = own if beam is None else domain.directions(beam)
    model = "analytic" if problem.model == "analytic" else "mom-direct"
    radiation = SOURCES[model](result.antenna).radiate(
        weights, OperatingPoint(problem.frequency_mhz, tuple(towards - own))
    )
    powers = radiation.level(np.vstack([towards, domain.directions(axis)]), problem.pattern.polarisation)
    wanted_db = 10 * np.log10(powers[1:] / powers[0] + 1e-30)
    shown = wanted_db > -100
    assert shown.mean() > 0.9
    np.testing.assert_allclose(levels_db[shown], wanted_db[shown], atol=tolerance_db)


def test_failing_an_element_redraws_the_cut_as_python_solves_it(visit, saved):
    result, path = saved
    page = visit(path)
    assert_matches(page, result)
    fail(page, 2)
    assert_matches(page, result, [2])
    damaged = replace(result, weights=result.weights * (np.arange(6) != 1))
    cells = page.locator(".explorer tr", has_text="null at -35").locator("td").all_inner_texts()
    before, now = (float(cell.replace("\u2212", "-").split()[0]) for cell in cells[1:])
    assert before < -79.9
    assert now == pytest.approx(damaged.pattern(-35, 0), abs=0.05)
    fail(page, 2)
    assert_matches(page, result)


def test_dragging_steers_the_beam_and_reset_undoes_it(visit, saved):
    result, path = saved
    page = visit(path)
    page.locator(".cut").scroll_into_view_if_needed()
    box = page.locator(".cut").bounding_box()
    page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 100, steps=3)
    page.mouse.up()
    beam = float(page.locator(".beam").input_value())
    assert -50 < beam < -30
    assert_matches(page, result, beam=beam)
    page.locator(".element").nth(4).press("Enter")
    assert_matches(page, result, [5], beam)
    page.locator(".reset").click()
    assert_matches(page, result)


def test_a_title_stays_text_and_all_fits_a_phone(visit, saved):
    page = visit(saved[1])
    assert page.locator("h1").text_content() == TITLE
    assert page.locator("h1 *").count() == 0
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("() => document.querySelector('.cut').viewBox.baseVal.width < 360")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.wait_for_function("() => [...document.images].every((image) => image.naturalWidth > 0)")


@pytest.mark.parametrize("drive", ["voltage", "current"])
@pytest.mark.parametrize("off", ["matched", "open", "short", "removed"])
def test_each_state_of_a_failed_port(visit, tmp_path, off, drive):
    result = design(array=LINE | {"failed": [6]}, feed={"off": off, "drive": drive, "match": off == "short"})
    page = visit(explorer_file(result, tmp_path))
    fail(page, 2, 3)
    assert_matches(page, result, [2, 3])


RING = {"layout": "circular", "count": 7, "radius": 0.8}
GRID = {"layout": "planar", "count": [3, 3], "spacing": 0.6}
OTHERS = {
    "isotropic": {"element": None},
    "turned": {
        "array": RING,
        "start": None,
        "element": {"kind": "short_dipole", "axis": "tangential"},
        "pattern": {"theta": 60, "beam": 40},
    },
    "over ground": {
        "array": GRID,
        "ground": {"kind": "perfect", "height": 0.25},
        "pattern": {"beam": [20, 45], "polarisation": "y"},
    },
    "deck": {
        "array": {"layout": "deck", "file": "four-square.nec"},
        "element": None,
        "start": None,
        "pattern": {"theta": 70, "beam": 0},
    },
    "single precision": {
        "array": LINE | {"count": 56},
        "element": DIPOLE,
        "feed": {"off": "removed"},
        "pattern": {"phi": 0, "unit": "u", "beam": 0.1},
    },
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_antennas(visit, tmp_path, name):
    result = design(**OTHERS[name])
    page = visit(explorer_file(result, tmp_path))
    fail(page, 3)
    assert_matches(page, result, [3])


def test_an_element_of_two_ports_is_removed_once_both_have_failed(visit, tmp_path):
    result = necopt.optimize(crosses(array={"count": 2}, feed={"off": "removed"}))
    page = visit(explorer_file(result, tmp_path))
    for failed in ([2], [2, 1]):
        fail(page, failed[-1])
        assert_matches(page, result, failed)
