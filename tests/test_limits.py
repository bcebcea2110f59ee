"""Input past a limit is refused before it can fill the memory."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest

import orgdt
from orgdt.grid.validation import MAX_BUSES
from orgdt.io.instance_file import MAX_INSTANCE_BYTES, MAX_INSTANCE_VALUES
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
