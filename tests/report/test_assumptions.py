"""The page says what it assumes, and under which conditions its claims hold."""

import re
from dataclasses import replace
from datetime import date

import pytest

import orgdt
from orgdt import Design, Upgrade
from orgdt.cli.main import main
from orgdt.io.sweep_file import write_sweep_file
from orgdt.report.assumptions import Assumptions
from orgdt.views.answers import result_answer
from tests.report.reading import words, words_of
from tests.report.samples import MARKUP, coastal, evaluated, planned, swept
from tests.support import INSTANCES, instance, line, plant


def test_assumptions_prices_storms_and_the_date_are_shown(tmp_path):
    days = {date.today()}
    text = words(coastal(), tmp_path)
    days.add(date.today())
    assert text.index("The grid is invented.") < text.index("The upgrades, and why")
    for part in (
        MARKUP,
        "Hardening $10,000 a mile 3 lines Flood barrier, 1 m $10,000 each 1 substation",
        "1 scenario from the track of Invented, with winds up to 97 knots. 1 scenario with no recorded hurricane track",
    ):
        assert part in text
    assert any(f"report of {day.day} {day:%B %Y}" in text for day in days)
    assert "placeholder" not in text
    assert "records no assumptions" not in text


def test_an_instance_without_assumptions_says_so_and_no_model_goes_by_its_initials(tmp_path):
    for subject in (planned(), evaluated()):
        text = words(subject, tmp_path)
        assert "The instance records no assumptions" in text
        assert "does not record where they came from" in text
        assert not re.search(r"\b(qc|dc)\b", text)


def test_the_papers_prices_are_derived_from_its_instance():
    assumed = Assumptions.of(orgdt.read_instance(INSTANCES / "rts24-d50.json"))
    prices = {row.cells[0]: row.cells[1] for row in assumed.prices.rows}
    assert (prices["Hardening"], prices["Switch"]) == ("$5,000 a mile", "$1,000 each")
    assert prices["Generation"] == "$100,000 a site, and $817,000 a MW"
    assert assumed.placeholder.startswith("Hardening is priced at $5,000 a mile. That is a placeholder")


def test_the_top_box_has_the_prices_in_play_and_the_curve(tmp_path):
    recorded = (
        "These prices are from a paper: $1,000 for a switch, $50,000 for a FACTS device.",
        "A FACTS device leaves 50% of a line's reactance.",
        f"Sampled as s1: {'a long story, ' * 20}the quanta curve (Quanta Technology, 2009), a gust factor of 1.49.",
        "No bus is marked as critical.",
    )
    result = planned()
    study = replace(
        result.study, upgrades=("build", "harden"), ruled_out=(Upgrade("build", "1-3"), Upgrade("build", "1-4"))
    )
    text = words(replace(result, study=study, instance=replace(result.instance, assumptions=recorded)), tmp_path)
    assert text.partition("It rests on assumptions ")[2].startswith(
        "Hardening: $583 a mile. Towers fail by the quanta curve (Quanta Technology, 2009). "
        "No bus is marked as critical. See all 4"
    )


@pytest.mark.parametrize(("cheap", "warning"), [(0, None), (1, None), (4, "on 4 of the 10 lines")])
def test_the_placeholder_is_named_only_where_it_is_the_price(cheap, warning):
    costs = [10_000] * cheap + [900_000] * (10 - cheap)
    lines = [replace(line("1-2", length_miles=2, harden_cost=cost), id=str(n)) for n, cost in enumerate(costs)]
    found = Assumptions.of(instance([plant("1"), plant("2")], lines)).placeholder
    assert found is None if warning is None else warning in found


@pytest.mark.parametrize(
    "changes", [{}, {"status": "infeasible", "design": None}, {"status": "no_design", "design": None}]
)
def test_each_claim_about_all_designs_carries_its_conditions(changes):
    result = planned()
    study = replace(
        result.study,
        model="dc",
        upgrades=("build", "harden"),
        load_scale=1.2,
        committed=Design(harden=("1-2a",)),
        ruled_out=(Upgrade("build", "1-4"),),
    )
    notes = " ".join(
        card.note for card in result_answer(replace(result, study=study, **changes), result.instance).cards
    )
    assert (
        "with only new lines and hardening (2 of the 6 kinds of upgrade on offer), given 1 upgrade committed and "
        "1 upgrade ruled out, for these 2 scenarios, in the linear model at an angle limit of 15° "
        "and a load scale of 1.2"
    ) in notes


def test_the_conditions_name_what_was_left_out_committed_and_ruled_out(tmp_path):
    result = coastal()
    fixed = {"committed": Design(harden=("1-3",)), "ruled_out": (Upgrade("harden", "3-4"),)}
    text = words(replace(result, study=replace(result.study, upgrades=("harden",), **fixed)), tmp_path)
    for part in ("left out Flood barriers.", "Committed Hardening (line 1-3)", "Ruled out Hardening (line 3-4)"):
        assert part in text


def test_a_sweep_takes_its_assumptions_from_its_results_or_says_that_it_could_not(tmp_path):
    sweep = swept()
    write_sweep_file(sweep, tmp_path)
    assert main(["report", str(tmp_path)]) == 0
    text = words_of(tmp_path / "sweep.html")
    assert "none could be read" in text
    assert not re.search(r"\b(qc|dc|pst)\b", text)
    orgdt.write_result(coastal(), tmp_path / sweep.rows[-1].result_file)
    assert main(["report", str(tmp_path)]) == 0
    assert "The grid is invented." in words_of(tmp_path / "sweep.html")
