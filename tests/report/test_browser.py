"""The page in headless Chromium, with the network off."""

from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pytest

from orgdt.report.writing import write_report
from orgdt.views.storms import DesignView
from tests.report.browsing import column, facts, opened, saved
from tests.report.reading import rows_of
from tests.report.samples import MARKUP, budgeted, coastal, evaluated, oddly_named, planned, swept, wide_grid


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("report")
    write_report([planned(), evaluated(), swept()], path / "page.html", csv=path / "upgrades.csv")
    return path


@pytest.fixture(scope="module")
def coast(folder):
    write_report(coastal(), folder / "coast.html")
    return folder / "coast.html"


@pytest.fixture
def page(browser, folder):
    with opened(browser, folder / "page.html") as shown:
        yield shown


def layers(page, figure="#scenario"):
    """The box of each layer of a map that has anything in it, as left, top, width and height."""
    boxes = page.locator(f"{figure} :is([data-layer], [id*='-layer-'])").evaluate_all(
        "parts => parts.map(part => [part.dataset.layer ?? part.id.split('-layer-')[1], part.getBBox()])"
        ".map(([name, box]) => [name, [box.x, box.y, box.width, box.height]])"
    )
    return {name: np.array(box) for name, box in boxes if any(box)}


def km_a_point(page, figure):
    bar = page.locator(f"{figure} [data-bar=km]")
    length, words = bar.evaluate("bar => [bar.getBBox().width, bar.nextSibling.textContent]")
    return float(words.removesuffix(" km")) / length


def test_the_picker_shows_damage_switching_dark_buses_loading_and_voltage(page):
    storm = DesignView.of(planned()).storms[0]
    page.select_option("#storms select", index=0)
    shown = facts(page)
    assert (shown["Lines damaged"], shown["Switched open"], shown["Dark buses"]) == ("3-4", "1-2b", "4")
    assert f"1-2a ({storm.loading_pct[0]:.0f}%)" in shown["Busiest lines"]
    assert f"{storm.voltage[1]:.3f} at bus 2" in shown["Lowest voltages"]
    assert layers(page).keys() & {"cross", "opened", "dark", "held"} == {"cross", "opened", "dark"}

    page.click("#storms [data-step='1']")
    assert (facts(page)["Hit, but hardened"], facts(page)["Dark buses"]) == ("1-2a", "None")
    assert layers(page).keys() & {"cross", "opened", "dark", "held"} == {"held"}

    page.click("#storms tr[data-scenario='0']")
    assert facts(page) == shown
    assert (
        facts(page, "[data-map='evaluation-scenario']")["Loses power"]
        == "13.1 MW at bus 2 (critical), 13.0 MW at bus 3"
    )


def test_the_script_draws_the_map_that_python_drew(browser, coast):
    with opened(browser, coast, java_script_enabled=False) as still:
        drawn = layers(still)
        assert not still.is_visible("#storms select")
    with opened(browser, coast, viewport={"width": 1280, "height": 1000}) as page:
        page.add_style_tag(content="#scenario .frame { width: 562.5px }")  # the still figure's 450 points
        page.wait_for_selector("#scenario .window svg[width='450']")
        live = layers(page)
    assert drawn.keys() - {"km", "miles"} == live.keys() >= {"land", "track", "flooded", "protected", "destroyed"}
    for name in live.keys() - {"land", "track", "storm_force", "hurricane_force"}:  # those run off the frame
        assert live[name] == pytest.approx(drawn[name], abs=0.3), name
    assert live["hurricane_force"][[0, 2]] == pytest.approx(drawn["hurricane_force"][[0, 2]], abs=1)


def test_a_true_map_is_to_scale_at_any_zoom(browser, coast):
    with opened(browser, coast) as page:
        assert layers(page)["hurricane_force"][2] * km_a_point(page, "#scenario") == pytest.approx(40, rel=0.02)
        before = km_a_point(page, "#map")
        page.click("#map [aria-label='Zoom out']")
        assert km_a_point(page, "#map") == pytest.approx(1.6 * before, rel=0.01)
        assert layers(page, "#map")["harden"][3] * km_a_point(page, "#map") == pytest.approx(55.6, rel=0.01)


def test_the_picker_and_the_pointer_tell_of_floods_zones_and_links(browser, coast):
    with opened(browser, coast) as page:
        shown, carried = facts(page), coastal().scenarios[0].ac.link_mw["tie"]
        assert (shown["Flooded"], shown["Kept dry by a barrier"]) == ("marsh (0.8 m deep)", "port (2 m deep)")
        assert (shown["Lines destroyed"], shown["DC links"]) == ("1-2", f"tie ({carried:.1f} MW)")
        assert shown["Served by zone"] == "zone town: 100% of other load"
        assert (shown["Loses power"], shown["Without the design"]) == (
            "2.0 MW at bus 4",
            "42.0 MW (40.0 MW critical)",
        )
        page.locator("#scenario").scroll_into_view_if_needed()
        wall = page.locator("#scenario [data-layer=protected]").bounding_box()
        page.mouse.move(wall["x"] + wall["width"] / 2, wall["y"] + wall["height"] / 2)
        for part in ("Bus 3: critical", "Flood barrier, 2 m", "Kept dry", "water 2 m deep"):
            assert part in page.inner_text("#scenario .tip")
        page.select_option("#storms select", index=1)
        assert not layers(page).keys() & {"flooded", "protected", "destroyed", "track", "storm_force"}


def test_a_large_map_opens_on_the_damage_and_can_be_moved(browser, tmp_path):
    write_report(wide_grid(), tmp_path / "page.html")
    with opened(browser, tmp_path / "page.html", has_touch=True) as page:
        close_up = km_a_point(page, "#scenario")
        page.click("#scenario [data-view=whole]")
        whole, before = km_a_point(page, "#scenario"), layers(page)["cross"]
        assert whole > 4 * close_up

        box = page.locator("#scenario .window").bounding_box()
        x, y = box["x"] + box["width"] / 2, max(box["y"], 0) + 100
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x - 100, y + 25, steps=3)
        page.mouse.up()
        page.wait_for_selector("#scenario .window svg:not([style])")
        assert layers(page)["cross"] - before == pytest.approx([-80, 20, 0, 0], abs=0.5)

        touches = page.context.new_cdp_session(page)
        for kind, apart in (("touchStart", 50), ("touchMove", 100), ("touchEnd", None)):
            fingers = [{"x": x + side * apart, "y": y} for side in (-1, 1)] if apart else []
            touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        page.wait_for_selector("#scenario .window svg:not([style])")
        assert km_a_point(page, "#scenario") == pytest.approx(whole / 2, rel=0.02)

        page.click("#scenario [data-view=opening]")
        assert km_a_point(page, "#scenario") == pytest.approx(close_up)
        page.click("#storms .listing:has-text('Lines that the storms hit') tbody tr")
        assert "visited" in layers(page)


def test_a_search_finds_rows_that_are_not_shown(browser, tmp_path):
    write_report(evaluated(60), tmp_path / "page.html")
    with opened(browser, tmp_path / "page.html") as page:
        table = page.locator(".listing:has-text('The scenarios, by verdict')")
        assert [verdict[:5] for verdict in column(table, 2)] == ["Fails"] * 15
        table.locator("input").fill("WORKS e58")
        assert column(table, 1) == ["e58"]
        table.locator("tbody tr").click()
        assert page.text_content(".details h3") == "Scenario e58"
        table.locator("input").fill("nowhere")
        assert "0 of 60 rows match" in table.inner_text()
        table.locator("input").fill("")
        table.locator(".more").click()
        assert len(column(table, 1)) == 60


def test_the_buttons_save_what_is_shown(page, folder, tmp_path):
    page.select_option("#storms select", index=1)
    svg = saved(page, "#scenario [data-save=svg]", tmp_path / "map.svg")
    assert {"Scenario s2", "Dark bus"} <= set(ElementTree.parse(svg).getroot().itertext())
    image = matplotlib.image.imread(saved(page, "#scenario [data-save=png]", tmp_path / "map.png"))
    assert image.shape[1] == 2400
    assert 0.005 < (image[..., :3].min(axis=2) < 0.9).mean() < 0.5
    table = saved(page, "[data-download='upgrades.csv']", tmp_path / "list.csv")
    assert table.read_bytes() == (folder / "upgrades.csv").read_bytes()


def test_a_csv_file_follows_the_search_and_paper_does_not(page, tmp_path):
    table = page.locator("#answer .listing").first
    table.locator("input").fill("hardening")
    assert table.locator("[data-download]").inner_text() == "CSV of these 1"
    assert [row["kind"] for row in rows_of(saved(page, "[data-download='upgrades.csv']", tmp_path / "a.csv"))] == [
        "harden"
    ]
    page.evaluate("() => dispatchEvent(new Event('beforeprint'))")
    assert len(column(table, 1)) == 6


def test_parallel_lines_are_marked_apart(page):
    marks = []
    for name in ("line 1-2a", "line 1-2b"):
        page.click(f"#answer tr:has-text('{name}')")
        marks.append(page.get_attribute("#map path[data-layer=visited]", "d"))
        assert name in page.locator("#map text").all_text_contents()
    assert marks[0] != marks[1]


def test_it_fits_paper_and_a_phone(page):
    for media, width in (("screen", 380), ("print", 688)):  # A4 less its margins
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("() => document.documentElement.scrollWidth") <= width
    assert page.locator("button:not(.link):visible, select:visible").count() == 0
    assert page.is_visible("#scenario .window svg")


def test_on_a_phone_nothing_is_clipped_and_figures_can_be_read(browser, folder):
    with opened(browser, folder / "page.html", viewport={"width": 380, "height": 800}) as page:
        cells = page.locator("td:visible").evaluate_all(
            "cells => cells.map(cell => cell.getBoundingClientRect().right)"
        )
        assert len(cells) > 100
        assert max(cells) <= 380
        for figure in ("#served", "#scenario", "#cost", "#sweep-cost"):
            sizes = page.locator(f"{figure} text:visible").evaluate_all(
                "texts => texts.map(text => parseFloat(getComputedStyle(text).fontSize)"
                " * text.ownerSVGElement.getScreenCTM().a)"
            )
            assert min(sizes) >= 9.9, figure


def test_names_stay_text(browser, tmp_path):
    write_report(oddly_named(), tmp_path / "page.html")
    with opened(browser, tmp_path / "page.html") as page:
        assert page.text_content("h1") == facts(page)["Hit, but hardened"] == MARKUP
        assert page.text_content(".details h3") == f"Scenario {MARKUP}"
        assert f"line {MARKUP}" in page.locator("td").all_text_contents()
        assert page.locator("img").count() == 0
        assert saved(page, "#scenario [data-save=png]", tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture(scope="module")
def plan(folder):
    write_report(budgeted(), folder / "plan.html")
    return folder / "plan.html"


def picked(page):
    """The heading of the picked point, and how many upgrades it lists."""
    heading = " ".join(page.inner_text("#plan [data-point]:visible h3").split())
    return heading, page.locator("#plan-design tbody tr:visible").count()


BASELINE, BEST, DEAREST = (
    ("Baseline", 0),
    ("Budget of $1.5 million: the best net benefit", 1),
    ("Budget of $25 million", 2),
)


def test_a_point_of_a_plan_is_picked_by_click_and_keyboard(browser, plan):
    with opened(browser, plan) as page:
        assert picked(page) == BEST
        one_line = layers(page, "#plan-map")["harden"]
        marker = page.locator("#plan-curve-layer-point-2").bounding_box()
        page.mouse.click(marker["x"] - 8, marker["y"] - 8)
        assert picked(page) == DEAREST
        assert page.is_checked(".choices input[value='2']")
        assert layers(page, "#plan-map")["harden"][2:].sum() > one_line[2:].sum()
        assert f"line {MARKUP}" in page.locator("#plan-design td:visible").all_text_contents()
        assert page.locator("img").count() == 0
        page.click("#plan-design tbody tr:visible >> nth=1")
        assert "visited" in layers(page, "#plan-map")
        page.focus("#plan-curve .frame")
        page.keyboard.press("ArrowLeft")
        assert picked(page) == BEST
        assert "visited" not in layers(page, "#plan-map")  # this budget does not buy it
        page.focus(".choices input:checked")
        page.keyboard.press("ArrowLeft")
        assert picked(page) == BASELINE
        assert "harden" not in layers(page, "#plan-map")
        page.click("#plan tr[data-scenario='2']")
        assert picked(page) == DEAREST


def test_a_plan_is_tapped_on_a_phone_and_reads_without_scripts(browser, plan):
    with opened(browser, plan, viewport={"width": 380, "height": 800}, has_touch=True) as page:
        page.locator("#plan-curve").scroll_into_view_if_needed()
        marker = page.locator("#plan-curve-narrow-layer-point-0").bounding_box()
        page.touchscreen.tap(marker["x"] + 5, marker["y"] + 5)
        assert picked(page) == BASELINE
        page.tap(".choices label:last-child")
        assert picked(page) == DEAREST
        assert page.evaluate("() => document.documentElement.scrollWidth") <= 380
    with opened(browser, plan, java_script_enabled=False) as page:
        assert picked(page) == BEST
        assert page.locator("#plan tbody tr:visible").count() == 3
        assert "harden" in layers(page, "#plan-map")
