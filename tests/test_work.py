"""Counted work, which paces the search."""

import pytest

from orgdt.runtime.work import OutOfWork, absorb, account, check_work, new_ledger, spend, work_done, work_limit


def test_work_is_charged_to_the_innermost_account_and_a_workers_counts_too():
    with new_ledger() as accounts:
        with account("outer"):
            spend(1)
            with account("inner"):
                spend(2)
        with new_ledger() as workers, account("inner"):
            spend(4)
        assert work_done() == 3
        absorb(workers)
        assert work_done() == 7
    assert [(accounts[name].calls, accounts[name].work) for name in ("outer", "inner")] == [(1, 1), (2, 6)]


def test_a_limit_ends_its_own_block_and_an_outer_one_still_holds():
    steps = []
    with new_ledger(), work_limit(5):
        for _ in range(9):
            with work_limit(1.5):
                while True:
                    spend(1)
                    check_work()
            steps.append(work_done())
    assert steps == [2, 4]


def test_work_that_would_not_fit_is_not_begun():
    with new_ledger(), work_limit(5), pytest.raises(OutOfWork):
        check_work(planned=6)
