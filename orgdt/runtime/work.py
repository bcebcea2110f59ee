"""The work that this process has done, counted so that it is the same on any machine, and where it went.

Each solver charges for a step by the size of its problem. The charges are set so that a unit of work takes about a
second on the benchmark machine. Whatever is paced by them takes the same path however busy the machine is.
"""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

_TICKS = 1_000_000  # to a unit; sums of whole numbers do not depend on what went before


class OutOfWork(Exception):
    """The allowance of a `work_limit` is spent. It says nothing about feasibility."""


@dataclass
class Account:
    """What one part of the program did itself, without the parts that it called."""

    calls: int = 0
    seconds: float = 0.0
    ticks: int = 0
    found: int = 0  # cuts, passes or designs

    @property
    def work(self) -> float:
        return self.ticks / _TICKS


Accounts = dict[str, Account]


@dataclass
class _Ledger:
    ticks: int = 0
    accounts: Accounts = field(default_factory=lambda: defaultdict(Account))
    current: str = "other"
    since: float = field(default_factory=time.perf_counter)
    limit: float = float("inf")  # in ticks

    def turn_to(self, name: str) -> None:
        now = time.perf_counter()
        self.accounts[self.current].seconds += now - self.since
        self.current, self.since = name, now


_ledger = _Ledger()


def spend(work: float) -> None:
    ticks = round(work * _TICKS)
    _ledger.ticks += ticks
    _ledger.accounts[_ledger.current].ticks += ticks


def work_done() -> float:
    return _ledger.ticks / _TICKS


def check_work(planned: float = 0.0) -> None:
    """Raises `OutOfWork` unless the innermost limits leave room for the work that is `planned`."""
    if _ledger.ticks + planned * _TICKS > _ledger.limit:
        raise OutOfWork


@contextmanager
def work_limit(work: float) -> Iterator[None]:
    """Ends the block at its first check after so much work. An outer limit that ends sooner still holds."""
    outer = _ledger.limit
    _ledger.limit = min(outer, _ledger.ticks + work * _TICKS)
    try:
        yield
    except OutOfWork:
        if _ledger.limit == outer:
            raise
    finally:
        _ledger.limit = outer


@contextmanager
def account(name: str) -> Iterator[Account]:
    outer = _ledger.current
    _ledger.turn_to(name)
    _ledger.accounts[name].calls += 1
    try:
        yield _ledger.accounts[name]
    finally:
        _ledger.turn_to(outer)


@contextmanager
def new_ledger() -> Iterator[Accounts]:
    """Counts the block from zero, with no limit, into the accounts that it yields."""
    global _ledger
    outer, _ledger = _ledger, _Ledger()
    try:
        yield _ledger.accounts
    finally:
        _ledger.turn_to("other")
        outer.since += sum(one.seconds for one in _ledger.accounts.values())
        _ledger = outer


def accounts_so_far() -> Accounts:
    _ledger.turn_to(_ledger.current)
    return dict(_ledger.accounts)


def absorb(accounts: Accounts) -> None:
    """Counts work that was done under another ledger, such as a worker's."""
    add_accounts(_ledger.accounts, accounts)
    _ledger.ticks += sum(one.ticks for one in accounts.values())


def add_accounts(total: Accounts, more: Accounts) -> None:
    for name, one in more.items():
        held = total.setdefault(name, Account())
        for key, value in vars(one).items():
            setattr(held, key, getattr(held, key) + value)
