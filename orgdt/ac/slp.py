"""Solves an `Nlp` by sequential linear programming on SciPy's `linprog`, for where there is no Ipopt.

Each step solves the linearised problem, with dear slack on every row so that it always has an answer. The curved
variables, those that enter nonlinearly, pay a little to move, so the last steps are short ones that converge like
Newton's. Each also has a move limit that halves when it turns back, which closes in on an optimum off a vertex.
"""

import time
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from orgdt.ac.nlp import Nlp, Solution
from orgdt.arrays import Floats, Ints

# Times the dearest cost. The second is for a search that stalls on slack: in an island with no real power to
# cover its losses, the multipliers have no bound.
SLACK_PRICE, LAST_SLACK_PRICE = 1e4, 1e7
MOVE_PRICE = 1e-3
WIDEST_MOVE, FRESH_MOVE = 0.25, 1e-3
SHRINK, GROW = 0.5, 1.5
FEASIBLE = 1e-7  # the largest violation of a row
STILL = 1e-7  # the largest move
SETTLED_RELATIVE, SETTLED_ABSOLUTE = 1e-6, 1e-4  # the change in a step's value
IMPROVING_STEPS = 60
CLOSING_STEPS = 20  # in these every move limit shrinks, so as to end on a feasible point


@dataclass(frozen=True, eq=False)
class _Step:
    move: Floats
    value: float  # the cost after the move, with the price of slack and of moving
    multipliers: Floats


def solve(nlp: Nlp, start: Floats, deadline: float) -> Solution:
    """`deadline` is on the clock of `time.monotonic`."""
    curved = np.union1d(nlp.hessian_pattern.rows, nlp.hessian_pattern.columns)
    priced = nlp.cost > 0
    least_cost = nlp.cost[priced] @ nlp.variables.lower[priced]
    limits: Floats = np.full(len(curved), WIDEST_MOVE)
    heading: Floats = np.zeros(len(curved))
    multipliers: Floats = np.zeros(len(nlp.rows))
    x, value, price = start, np.inf, SLACK_PRICE
    best: tuple[Floats, Floats] | None = None
    outcome = "reached its iteration limit"
    for count in range(IMPROVING_STEPS + CLOSING_STEPS):
        seconds = deadline - time.monotonic()
        step = _linear_step(nlp, x, curved, limits, price, seconds) if seconds > 0 else None
        if step is None:
            outcome = "ran out of time" if time.monotonic() >= deadline else "could not solve a linear step"
            break
        settled = abs(step.value - value) <= max(SETTLED_ABSOLUTE, SETTLED_RELATIVE * abs(step.value))
        x, multipliers, value = nlp.variables.clip(x + step.move), step.multipliers, step.value
        move = step.move[curved]
        if nlp.rows.violation(nlp.constraints(x)).max() <= FEASIBLE:
            if settled or nlp.cost @ x <= least_cost:
                return Solution(x, multipliers, True, "converged")
            if best is None or nlp.cost @ x < nlp.cost @ best[0]:
                best = x, multipliers
        elif settled and np.abs(move).max(initial=0) < STILL:
            if price == LAST_SLACK_PRICE:
                outcome = "stopped at a point of local infeasibility"
                break
            price, limits = LAST_SLACK_PRICE, np.maximum(limits, FRESH_MOVE)
        limits = _next_limits(limits, move, heading) if count < IMPROVING_STEPS else SHRINK * limits
        heading = np.where(move == 0, heading, move)
    x, multipliers = best or (x, multipliers)
    return Solution(x, multipliers, False, outcome)


def _next_limits(limits: Floats, move: Floats, heading: Floats) -> Floats:
    turned, pressing = move * heading < 0, np.abs(move) >= 0.99 * limits
    return np.minimum(limits * np.select([turned, pressing], [SHRINK, GROW], 1.0), WIDEST_MOVE)


def _linear_step(nlp: Nlp, x: Floats, curved: Ints, limits: Floats, price: float, seconds: float) -> _Step | None:
    """The LP's columns: each move (upward only where curved), the downward moves, each row's value, its two slacks."""
    pattern, row_count = nlp.jacobian_pattern, len(nlp.rows)
    jacobian = sparse.csc_array((nlp.jacobian(x), (pattern.rows, pattern.columns)), shape=(row_count, len(x)))
    identity = sparse.eye_array(row_count, format="csc")
    lower, upper, cost = nlp.variables.lower - x, nlp.variables.upper - x, nlp.cost.copy()
    downward = np.minimum(-lower[curved], limits)
    lower[curved], upper[curved] = 0, np.minimum(upper[curved], limits)
    cost[curved] += MOVE_PRICE
    slack_prices = np.full(2 * row_count, price * nlp.cost.max())
    answer = linprog(
        np.concatenate([cost, MOVE_PRICE - nlp.cost[curved], np.zeros(row_count), slack_prices]),
        A_eq=sparse.hstack([jacobian, -jacobian[:, curved], -identity, identity, -identity], format="csc"),
        b_eq=-nlp.constraints(x),
        bounds=np.column_stack(
            [
                np.concatenate([lower, np.zeros(len(curved)), nlp.rows.lower, np.zeros(2 * row_count)]),
                np.concatenate([upper, downward, nlp.rows.upper, np.full(2 * row_count, np.inf)]),
            ]
        ),
        method="highs-ds",
        options={"time_limit": seconds, "primal_feasibility_tolerance": 1e-9},
    )
    if not answer.success:
        return None
    move = answer.x[: len(x)].copy()
    move[curved] -= answer.x[len(x) : len(x) + len(curved)]
    return _Step(move, float(nlp.cost @ x + answer.fun), -answer.eqlin.marginals)
