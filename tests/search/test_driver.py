"""The loop that takes goals' steps and errands."""

from types import SimpleNamespace

from orgdt import tuning
from orgdt.runtime.work import spend
from orgdt.search.driver import Errand, drive


class SlowToOpen:
    turn = errand_turn = 0.0

    def __init__(self):
        self.seen, self.finished = [], False

    def opening(self):
        for _ in range(3):
            spend(tuning.LEAST_ERRAND_WORK)
            yield self.seen.append("opening")

    def step(self):
        self.finished = True
        self.seen.append("step")

    def errand(self, work):
        return Errand(lambda: "errand", (), self.seen.append)


def test_errands_run_while_a_goal_is_still_opening(monkeypatch):
    monkeypatch.setattr(tuning, "ERRAND_SHARE", 0.0)
    drive([goal := SlowToOpen()], SimpleNamespace(spare_workers=1, begin=lambda function: function), lambda: None)
    assert goal.seen == ["opening", "errand"] * 3 + ["step", "errand"]
