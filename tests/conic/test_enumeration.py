import numpy as np
import pytest

from orgdt.conic import solve
from tests.conic.programs import covering, draw, packing

both_cuts = pytest.mark.parametrize("cuts", ["loop", "lazy"])


@pytest.mark.parametrize(("seed", "optimum"), [(2000, 359), (2001, 425), (2005, 405)])
def test_the_callback_loses_no_solution(seed, optimum):
    found = solve(covering(seed).program, cuts="lazy")
    assert (found.status, found.objective) == ("optimal", pytest.approx(optimum))
    assert found.bound <= optimum


@both_cuts
@pytest.mark.parametrize("seed", range(9))
def test_a_drawn_program_agrees_with_enumeration(backend, cuts, seed):
    assert draw(seed).fault(cuts) is None


@both_cuts
def test_a_quota_that_no_packing_meets_is_infeasible(backend, cuts):
    drawn = next(one for seed in range(100) if (one := packing(seed, 15)).least == np.inf)
    assert solve(drawn.program, cuts=cuts).status == "infeasible"


@both_cuts
def test_a_run_that_is_out_of_nodes_claims_no_more_than_it_knows(backend, cuts):
    drawn = [covering(seed) for seed in range(2000, 2004)]
    for one, found in zip(drawn, [solve(one.program, cuts=cuts, node_limit=1) for one in drawn], strict=True):
        assert found.bound <= one.most <= found.objective + 1e-6
