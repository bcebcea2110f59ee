"""Floods, barriers, destroyed lines, zones and DC links on the page."""

from dataclasses import replace

import pytest

from orgdt import Design, InputError, Scenario
from orgdt.grid.result import Shortfall
from orgdt.views.storms import DesignView
from orgdt.views.verdicts import ac_tally, scenario_verdict
from tests.report.reading import rows_of, words
from tests.report.samples import SHORT, coastal

NONE = Shortfall.of([0] * 4)


def test_the_page_and_the_list_show_barriers_floods_and_links(tmp_path):
    result = coastal()
    text = words(result, tmp_path, csv=tmp_path / "list.csv")
    carried = sorted(one.ac.link_mw.get("tie", 0) for one in result.scenarios)
    for part in (
        "1 hardened line, 1 flood barrier",
        "Flood barrier, 2 m substation port $30,000 s1 fails",
        "marsh 1 of 2 0 of 2 0.8 m 0.5 m None 2.0 MW None port 0 of 2 1 of 2 2 m 0 m 2 m 40.0 MW",
        "Destroyed in Saved by hardening in Rating Miles 1-2 1 of 2 1 of 2 0 of 2",
        "tie bus 1 to bus 2 50.0 MW 5%",
        f"{carried[-1]:.1f} MW",
        "town 0 of 2 - None - 90%",
    ):
        assert part in text
    row = rows_of(tmp_path / "list.csv")[1]
    assert (row["kind"], row["where"], row["height_m"], row["mw"]) == ("protect", "substation port", "2", "")


def test_hardening_does_not_save_a_destroyed_line_nor_a_low_barrier_a_substation():
    view = DesignView.of(replace(coastal(), design=Design(harden=("1-2", "1-3"), protect={"port": 1})))
    storm = view.storms[0]
    assert [view.study.line_ids(mask) for mask in (storm.out, storm.held)] == [("1-2",), ("1-3",)]
    assert (storm.flooded, storm.protected) == ({"port": 2, "marsh": 0.8}, {})


def test_a_line_to_a_flooded_bus_is_not_called_switched_open():
    storm = DesignView.of(coastal()).storms[0]
    assert "3-4" not in storm.record.lines_on
    assert not storm.opened.any()


def test_a_zones_shortfall_is_never_shown_as_none(tmp_path):
    first, second = (replace(one, supply=None) for one in coastal().scenarios)  # with no losses, the verdict ranks
    short = replace(second, ac=replace(second.ac, meets_service=False, zone_shortfall={"town": SHORT}))
    assert ac_tally([first, short]) == (1, ["1 short, by at most 15.5 MW and MVAr, zones included"])
    text = words(replace(coastal(), scenarios=(first, short)), tmp_path)
    assert text.index("s2 Not shown to work") < text.index("s1 Works")
    assert "town 1 of 2 15.5 MW in s2" in text
    failed = replace(first, shortfall=NONE, zone_shortfall={"town": replace(NONE, other_mw=3)})
    assert scenario_verdict(failed, coastal().instance) == (
        "bad",
        "Fails in the model, short by 3.0 MW of other load in zone town",
    )


def test_an_infeasible_study_shows_what_even_the_highest_barrier_lets_in(tmp_path):
    result = coastal()
    grid = replace(result.instance, scenarios=(Scenario(id="s1", damaged=(), flood_m={"port": 2.5}),))
    failed = replace(result.scenarios[0], shortfall=SHORT, ac=None, ac_reason="it fails")
    none = {"design": None, "cost": None, "bound": None, "reasons": ()}
    text = words(replace(result, status="infeasible", scenarios=(failed,), instance=grid, **none), tmp_path)
    assert "port 1 of 1 0 of 1 2.5 m 0 m 2 m" in text


@pytest.mark.parametrize(
    ("keys", "message"), [({"link_mw": {"x": 1}}, "no DC link 'x'"), ({"zone_shortfall": {"x": SHORT}}, "no zone 'x'")]
)
def test_a_link_or_zone_that_the_instance_lacks_is_named(tmp_path, keys, message):
    first = coastal().scenarios[0]
    with pytest.raises(InputError, match=message):
        words(replace(coastal(), scenarios=(replace(first, ac=replace(first.ac, **keys)),)), tmp_path)
