"""An evaluation on drawn storms leads with its survival, and never counts up its few telling storms."""

import math
from dataclasses import replace

import pytest

import orgdt
from orgdt import Design
from orgdt.grid.instance import Event
from tests.plans.feeder import feeder
from tests.report.reading import words


@pytest.fixture(scope="module")
def drawn():
    """The gale hits only the hardened line. The hurricane brings down the other in half of its storms."""
    events = (
        Event(id="gale", per_year=0.3, hours=10, chances={"1-2": 0.5}),
        Event(id="hurricane", per_year=0.1, hours=10, chances={"1-2": 0.5, "1-3": 0.5}),
    )
    grid = replace(feeder([]), events=events)
    return orgdt.evaluate(grid, Design(harden=("1-2",)), draw=100, seed=3, risk="expected", workers=1)


def test_the_page_leads_with_the_survival_and_what_defeats_the_design(drawn, tmp_path):
    survival, text = drawn.survival, words(drawn, tmp_path)
    hurricane, lost = survival.events[0], survival.count - survival.passed
    assert lost > 5 and len(drawn.scenarios) < 20
    in_order = [
        "2 events",
        f"survives at least {math.floor(1000 * survival.low) / 10}% of the storms that these events bring, with 95%",
        f"It passed {survival.passed} of 100 fresh storms under exact AC",
        f"still defeated by “hurricane” ({lost} of {hurricane.tested} storms).",
        "Defeat goes most with the loss of line 1-3.",
        f"Storms that fail {lost} of 100",
        f"1-3 {lost} {lost}",
        "The expected loss a year, by event",
        "Only those of the 2 events here",
        "A few telling storms",
        "hurricane: 0.1 a year, and it can damage 2 lines",
    ]
    places = [text.index(part) for part in in_order]
    assert places == sorted(places)
    for claim in ("assumes one storm", "confidence interval", "Most load lost", "Lines that the storms hit"):
        assert claim not in text


def test_the_exports_hold_the_same(drawn):
    survival, frames = drawn.survival, orgdt.data_frames(drawn)
    (summary,) = frames["summary"].itertuples()
    assert (summary.survived_low_pct, summary.storms_tested, summary.seed) == (100 * survival.low, 100, 3)
    assert summary.limits_one_sided and "survives at least" in frames["notes"].note[0]
    assert frames["event_survival"].storms_passed.sum() == survival.passed
    lines, by_event = frames["defeating_lines"], frames["event_losses"]
    assert list(lines.line[lines.beyond_luck]) == ["1-3"]
    assert by_event.estimate_usd[by_event.figure == "loss"].sum() == pytest.approx(drawn.losses.estimates[0].loss.value)
    assert frames["scenarios"].times_per_year.isna().all() and frames["lines"].scenarios_that_hit_it.isna().all()
