"""Input past a limit is refused before it can fill the memory, and a run keeps to its time."""

import json
import subprocess
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest

import orgdt
from orgdt.cli.main import main
from orgdt.grid.validation import MAX_BUSES
from orgdt.io.instance_file import MAX_INSTANCE_BYTES, MAX_INSTANCE_VALUES
from orgdt.runtime.clock import NEVER
from orgdt.runtime.supervisor import supervise
from tests.support import INSTANCES, ROOT

DOCUMENT = json.loads((INSTANCES / "five-bus.json").read_text())
FIVE_BUS = orgdt.read_instance(INSTANCES / "five-bus.json")


def saved(tmp_path, **changes):
    (path := tmp_path / "large.json").write_text(json.dumps(DOCUMENT | changes))
    return path


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (lambda: {"scenarios": [{"id": "s", "damaged": [0] * MAX_INSTANCE_VALUES}]}, "numbers and names; the limit"),
        (lambda: {"buses": [{}] * 1_000_000}, "records; the limit"),
    ],
)
def test_an_instance_with_too_much_in_it_is_not_even_parsed(tmp_path, monkeypatch, changes, cause):
    path = saved(tmp_path, **changes())
    monkeypatch.setattr(json, "loads", lambda *arguments, **options: pytest.fail("it was parsed"))
    with pytest.raises(orgdt.InputError, match=cause):
        orgdt.read_instance(path)


def test_too_many_bytes_or_buses(tmp_path):
    with pytest.raises(orgdt.InputError, match="200,001 buses; the limit is 200,000"):
        orgdt.read_instance(saved(tmp_path, buses=[{}] * (MAX_BUSES + 1)))
    with open(tmp_path / "huge.json", "wb") as file:
        file.truncate(MAX_INSTANCE_BYTES + 1)
    with pytest.raises(orgdt.InputError, match="limit of 64 MiB"):
        orgdt.read_instance(tmp_path / "huge.json")


def test_a_long_list_of_faults_ends_at_the_first(tmp_path):
    with pytest.raises(
        orgdt.InputError, match="scenario 's': damaged entry number 1: should be a valid string"
    ) as caught:
        orgdt.read_instance(saved(tmp_path, scenarios=[{"id": "s", "damaged": [0] * 200_000}]))
    assert "\n" not in str(caught.value)


def test_a_large_file_is_checked_as_strictly_as_a_small_one(tmp_path):
    many = [{"id": f"s{number}", "damaged": ["1-2"]} for number in range(5000)]
    assert len(orgdt.read_instance(saved(tmp_path, scenarios=many)).scenarios) == 5000
    for change, cause in (({"base_mva": "100"}, "should be a valid number"), ({"colour": 1}, "unknown key 'colour'")):
        with pytest.raises(orgdt.InputError, match=cause):
            orgdt.read_instance(saved(tmp_path, scenarios=many, **change))


def test_a_result_too_large_for_the_free_memory_is_refused(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=1000))
    with pytest.raises(orgdt.InputError, match="GB is free"):
        orgdt.read_result(ROOT / "tests" / "stored" / "result-v1.json")


def test_an_instance_that_could_not_be_read_again_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr("orgdt.io.instance_file.MAX_INSTANCE_VALUES", 1)
    with pytest.raises(orgdt.InputError, match="was not written"):
        orgdt.write_instance(FIVE_BUS, tmp_path / "out.json")
    assert not (tmp_path / "out.json").exists()


@pytest.mark.parametrize("job", [orgdt.solve, lambda grid: orgdt.evaluate(grid, orgdt.Design())])
def test_a_run_refuses_more_scenarios_than_it_can_hold(monkeypatch, job):
    monkeypatch.setattr("orgdt.grid.validation.MAX_STUDY_SIZE", len(FIVE_BUS.buses) + len(FIVE_BUS.lines))
    with pytest.raises(orgdt.InputError, match=r"can hold at most 1$"):
        job(replace(FIVE_BUS, scenarios=FIVE_BUS.scenarios[:2]))


UNDER_A_LIMIT = """
import resource, sys, psutil
import orgdt
from orgdt.cli.main import main
orgdt.read_instance(sys.argv[1])
main(["example"])  # so that every command has been imported
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 60_000_000, resource.RLIM_INFINITY))
sys.exit(main(["solve", sys.argv[2]]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_a_file_too_large_for_the_process_is_refused_by_name(tmp_path):
    path = saved(tmp_path, scenarios=[{"id": f"s{number}", "damaged": ["1-2"] * 20} for number in range(50_000)])
    command = [sys.executable, "-c", UNDER_A_LIMIT, INSTANCES / "five-bus.json", path]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 2
    assert f"orgdt: error: {path}: reading it takes about" in run.stderr


@pytest.mark.parametrize("step", ["json.loads", "json.dumps", "os.fstat"])
def test_running_out_of_memory_at_any_step_of_reading_is_a_refusal(monkeypatch, step):
    def exhausted(*arguments, **options):
        raise MemoryError

    with monkeypatch.context() as patch, pytest.raises(orgdt.InputError, match=r"five-bus\.json: .* not enough memory"):
        patch.setattr(step, exhausted)
        orgdt.read_instance(INSTANCES / "five-bus.json")


@pytest.mark.parametrize(("command", "status"), [("solve", 4), ("plan", 0)])
def test_the_time_limit_counts_the_reading(tmp_path, monkeypatch, command, status):
    clock, late = time.monotonic, []
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 1000 * len(late))
    monkeypatch.setattr(orgdt, "read_instance", lambda path: late.append(path) or FIVE_BUS, raising=False)
    assert main([command, "slow.json", "--time-limit", "900", "--out", str(tmp_path / "out.json")]) == status
    written = json.loads((tmp_path / "out.json").read_text())
    assert (written["stopped_by"], written["study"]["time_limit"]) == ("time_limit", 900)


def send_and_hang(send):
    send("found")
    time.sleep(600)


def test_what_a_job_finds_can_bring_its_end_forward():
    found = []
    assert supervise(send_and_hang, found.append, lambda: 0.0 if found else NEVER) == "time_limit"
    assert found == ["found"]


@pytest.mark.parametrize(("large", "storms"), [(50_000_000, 2), (100, 0)], ids=["small", "large"])
def test_a_plan_that_operated_nothing_writes_its_blackout_only_if_that_is_small(tmp_path, monkeypatch, large, storms):
    monkeypatch.setattr("orgdt.jobs.plan.planning.LARGE_FILE_BYTES", large)
    monkeypatch.setattr("orgdt.jobs.plan.planning.KILL_GRACE", 0.0)
    orgdt.write_plan(orgdt.plan(FIVE_BUS, [1e6], time_limit=1e-6), tmp_path / "plan.json")
    demand = sum(one.load_mw for one in FIVE_BUS.buses)
    for point in orgdt.read_plan(tmp_path / "plan.json").points:
        assert not point.operated and point.loss == pytest.approx(35_000 * 24 * demand)
        assert [one.lost_mwh for one in point.scenarios] == pytest.approx([24 * demand] * storms)
