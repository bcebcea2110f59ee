"""The page in headless Chromium, with the network off."""

import re
import shutil
from contextlib import contextmanager
from xml.etree import ElementTree

import matplotlib.image
import pytest

from orgdt.report.states import Operated
from orgdt.report.writing import write_report
from tests.report.samples import MARKUP, evaluated, oddly_named, planned, swept

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on PATH")


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        running = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"])
        yield running
        running.close()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("report")
    write_report([planned(), evaluated(), swept()], path / "page.html", csv=path / "upgrades.csv")
    return path


@contextmanager
def opened(browser, path, **options):
    """Fails on any script error, and on any request but for the page itself."""
    faults = []
    with browser.new_context(offline=True, **options) as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith((path.as_uri(), "data:")) or faults.append(request))
        page.goto(path.as_uri())
        if options.get("java_script_enabled", True):
            page.wait_for_selector("body.ready")
        yield page
    assert faults == []


@pytest.fixture
def page(browser, folder):
    with opened(browser, folder / "page.html") as shown:
        yield shown


def facts(page, picker="#storms"):
    names, values = (page.locator(f"{picker} .details {tag}").all_text_contents() for tag in ("dt", "dd"))
    return dict(zip(names, (value.strip() for value in values), strict=True))


def layers(page):
    """The points of each layer of the scenario map."""
    paths = page.locator('#scenario [id^="scenario-layer-"] > path')
    drawn = paths.evaluate_all("paths => paths.map(path => [path.parentNode.id, path.getAttribute('d') ?? ''])")
    points = {name.removeprefix("scenario-layer-"): re.findall(r"[\d.]+", data) for name, data in drawn}
    return {name: [float(number) for number in numbers] for name, numbers in points.items() if len(numbers) > 2}


def saved(page, selector, path):
    with page.expect_download() as download:
        page.click(selector)
    download.value.save_as(path)
    return path


def test_the_picker_shows_damage_switching_dark_buses_loading_and_voltage(page):
    state = Operated.of(planned()).states[0]
    page.select_option("#storms select", index=0)
    shown = facts(page)
    assert (shown["Lines damaged"], shown["Switched open"], shown["Dark buses"]) == ("3-4", "1-2b", "4")
    assert f"1-2a ({state.loading_pct[0]:.0f}%)" in shown["Busiest lines"]
    assert f"{state.voltage[1]:.3f} at bus 2" in shown["Lowest voltages"]
    assert layers(page).keys() & {"cross", "opened", "dark", "held"} == {"cross", "opened", "dark"}

    page.click("#storms [data-step='1']")
    assert (facts(page)["Hit, but hardened"], facts(page)["Dark buses"]) == ("1-2a", "None")
    assert layers(page).keys() & {"cross", "opened", "dark", "held"} == {"held"}

    page.click("#storms tr[data-scenario='0']")
    assert facts(page) == shown
    assert facts(page, "[data-map='evaluation-scenario']")["Load lost"] == "13.1 MW at bus 2, 13.0 MW at bus 3"


def test_the_script_draws_the_map_that_python_drew(browser, folder, page):
    with opened(browser, folder / "page.html", java_script_enabled=False) as still:
        drawn = layers(still)
        assert not still.is_visible("#storms select")
    assert len(drawn) > 5
    assert layers(page) == {name: pytest.approx(points, abs=0.07) for name, points in drawn.items()}


def test_the_buttons_save_what_is_shown(page, folder, tmp_path):
    page.select_option("#storms select", index=1)
    page.click("#scenario [aria-label='Zoom in']")
    assert page.evaluate(
        "() => { const f = document.querySelector('#scenario .frame'); return f.scrollWidth > f.clientWidth }"
    )
    svg = saved(page, "#scenario [data-save=svg]", tmp_path / "map.svg")
    assert "Scenario s2" in ElementTree.parse(svg).getroot().itertext()
    image = matplotlib.image.imread(saved(page, "#scenario [data-save=png]", tmp_path / "map.png"))
    assert image.shape[1] == 2400
    assert 0.005 < (image[..., :3].min(axis=2) < 0.9).mean() < 0.5
    table = saved(page, "[data-download='upgrades.csv']", tmp_path / "list.csv")
    assert table.read_bytes() == (folder / "upgrades.csv").read_bytes()


def test_it_fits_paper_and_a_phone(page):
    for media, width in (("screen", 380), ("print", 688)):  # A4 less its margins
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("() => document.documentElement.scrollWidth") <= width
    assert page.locator("button:not(.link):visible, select:visible").count() == 0
    assert page.is_visible("#scenario svg")


def test_names_stay_text(browser, tmp_path):
    write_report(oddly_named(), tmp_path / "page.html")
    with opened(browser, tmp_path / "page.html") as page:
        assert page.text_content("h1") == facts(page)["Hit, but hardened"] == MARKUP
        assert page.text_content(".details h3") == f"Scenario {MARKUP}"
        assert page.locator("img").count() == 0
        assert saved(page, "#scenario [data-save=png]", tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
