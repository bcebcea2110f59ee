"""`orgdt plan`, and a plan's points as starts."""

import argparse
import re
from dataclasses import replace

import pytest

import orgdt
from orgdt.cli.arguments import dollars
from orgdt.cli.main import main
from orgdt.cli.plan_summary import print_plan
from orgdt.runtime.supervisor import Supervisor
from tests.plans.feeder import feeder

pytestmark = pytest.mark.usefixtures("files")


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        ("0", 0),
        ("50M", 5e7),
        ("2.5e6", 2.5e6),
        ("750k", 750_000),
        ("$1,000,000", 1e6),
        ("1.1m", 1_100_000),
        (".5bn", 5e8),
        ("0.5M", 5e5),
        ("1_000.50", 1000.5),
        ("-$5k", -5000),
        ("$-5", -5),
    ],
)
def test_dollars_as_people_type_them(text, amount):
    assert dollars(text) == amount


@pytest.mark.parametrize("text", ["", "M", "nan", "1,5M", "1M,2M", "1.000.000", "5%", "0,500", ",000,000", "0M", "00M"])
def test_what_is_not_plainly_a_sum_is_refused(text):
    with pytest.raises(argparse.ArgumentTypeError, match="not a sum of dollars"):
        dollars(text)


def test_the_summary_gives_the_curve_its_worth_and_the_order(capsys):
    command = "plan grid.json --budget 600k --budget $100,000 --years 10 --discount 0 --point 0.6M --out new.json"
    assert main(command.split()) == 0
    printed, progress = map(words, capsys.readouterr())
    assert [one.budget for one in orgdt.read_plan("new.json").points] == [0, 100_000, 600_000]
    assert "widest gap" in progress and "widest gap" not in printed
    assert re.search(r"\$100,000 \$100,000 \$6,000 \$(6,000|5,999) 0.00% optimal", printed)
    assert "$100,000 120.0 $120,000 $1.200 $1,200,000 $1,100,000 12.00 best" in printed
    assert "$600,000 180.0 $126,000 $0.012 $1,260,000 $660,000 2.10 The" in printed
    avoids = re.search(r"1 harden line 1-2 \$100,000 \$100,000 \$(\S+) \$6,000 2 harden", printed)[1]
    assert dollars(avoids) == pytest.approx(120_000, rel=1e-4)
    assert "2 harden line 1-3 $500,000 $600,000 $6,000 $0" in printed
    assert "$1,000 a MWh of critical load, and $100 a MWh of other load" in printed
    assert "verified under exact AC, so" in printed and "for these 2 scenarios" in printed
    assert "assumes" not in printed


def test_defaults_and_the_models_own_losses_are_owned_up_to(capsys):
    orgdt.write_instance(feeder([["1-2"]]), "bare.json")
    assert main(["plan", "bare.json", "--budget", "100k", "--model", "dc", "--ac", "off", "--risk", "worst"]) == 0
    printed = words(capsys.readouterr().out)
    for heading in ("by budget", "on average", "to build it"):
        assert f"{heading} (assumes one storm a year and 24-hour outages):" in printed
    assert "not verified under exact AC" in printed and "proves nothing about exact AC" in printed
    assert "The point for $100,000, which has the best net benefit" in printed


def test_what_was_not_measured_is_not_shown_as_nothing(planned, capsys):
    point = planned.points[2]
    point = replace(point, build_order=tuple(replace(one, avoids=None, loss_after=None) for one in point.build_order))
    print_plan(replace(planned, points=(*planned.points[:2], point)), point)
    printed = words(capsys.readouterr().out)
    assert printed.count("not measured") == 4 and "not fully worked out" in printed


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("plan grid.json --budget -5", "cannot be negative"),
        ("plan grid.json --budget 1M -2.5e6", "cannot be negative"),
        ("plan grid.json --budget 1M --risk cvar:90", "less than 1"),
        ("plan grid.json --budget 1M --discount 7", "such as 0.07"),
        ("plan grid.json --budget 1M --point 2M", "not among the budgets"),
        ("plan grid.json --budget 1k --commit harden:1-2", "that is committed"),
        ("plan grid.json --out grid.json", "grid.json"),
        ("plan grid.json --start-point 1M", "name the plan with --start"),
        ("solve grid.json --start plan.json --start-point 1M", "its budgets are 0, 100,000, 600,000"),
    ],
)
def test_bad_input_is_named(command, cause, capsys):
    assert main(command.split()) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("trouble", "status", "stop"), [(None, 0, "interrupt"), (orgdt.SolverError, 1, "solver_error")]
)
def test_a_run_that_is_cut_short_still_delivers(trouble, status, stop, monkeypatch, capsys):
    run = Supervisor.run

    def cut_short(self, job, receive, *rest):
        def then_stop(message):
            receive(message)
            if "best" in message and message["best"][0].risk < 127_000:
                raise KeyboardInterrupt if trouble is None else trouble("it crashed")

        return run(self, job, then_stop, *rest)

    monkeypatch.setattr(Supervisor, "run", cut_short)
    assert main(["plan", "grid.json", "--budget", "100k", "--out", "new.json"]) == status
    written = orgdt.read_plan("new.json")
    assert (written.stopped_by, written.points[0].loss) == (stop, pytest.approx(126_000, rel=1e-3))
    assert "(stopped by" in capsys.readouterr().out


def test_a_design_is_read_from_a_point():
    assert orgdt.read_design("plan.json").harden == ("1-2",)
    assert orgdt.read_design("plan.json", 600_000).harden == ("1-2", "1-3")
    with pytest.raises(orgdt.InputError, match="not a plan"):
        orgdt.read_design("grid.json", 600_000)


@pytest.mark.parametrize("command", ["solve", "plan"])
def test_a_search_starts_from_a_point(command, monkeypatch, capsys):
    starts = []

    def note(*_, start, **__):
        starts.append(start.harden)
        raise KeyboardInterrupt

    monkeypatch.setattr(orgdt, command, note)
    assert main([command, "grid.json", "--start", "plan.json"]) == 130
    assert "whose budget is $100,000" in capsys.readouterr().err
    assert main([command, "grid.json", "--start", "plan.json", "--start-point", "600k"]) == 130
    assert starts == [("1-2",), ("1-2", "1-3")]


@pytest.mark.parametrize(("count", "shown"), [(2, 2), (30, 6)])
def test_a_long_list_of_assumptions_is_left_to_the_report(planned, capsys, count, shown):
    assumed = tuple(f"Guess {number:02}{' and so on' * 9}." for number in range(count))
    print_plan(replace(planned, instance=replace(planned.instance, assumptions=assumed)), planned.points[1])
    printed = words(capsys.readouterr().out)
    assert (printed.count("Guess"), f"lists all {count} assumptions" in printed) == (shown, shown < count)
