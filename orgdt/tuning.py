"""Every constant that steers the search, each with its reason. None of them can make an answer wrong.

Work is counted in the units of `runtime.work`, about a second each. Power is in per unit.
"""

# ---- Sizes of grid, in buses

SMALL_GRID = 40  # up to here an exact test takes milliseconds, so thorough means pay and local ones do not
MEDIUM_GRID = 400  # beyond here an LP or an Ipopt solve of the whole grid takes many seconds
MOST_BUSES_FOR_FRACTIONAL_SCREEN = 80  # on more, screening the root's fractional points costs more than it gains


# ---- What each step is charged, fitted to its time on grids of 24 to 2,000 buses

RECOVERY_WORK_A_BUS = 0.003
MAX_FLOW_WORK, MAX_FLOW_WORK_A_LINE = 1e-3, 8e-7
POOL_WORK, WORK_A_TERM = 1e-3, 1.5e-9
POCKET_WORK, POCKET_WORK_A_TERM = 1.5e-3, 4e-8
CUTSET_WORK, CUTSET_WORK_A_TERM = 2e-4, 1e-8
SWAP_WORK, SWAP_WORK_A_TERM = 1e-4, 3e-9
KNAPSACK_WORK, KNAPSACK_WORK_A_COLUMN = 0.1, 2e-4
PROPOSAL_WORK_A_TERM = 4e-8
ROWS_A_BRANCHING_PIVOT = 8  # a branch changes one bound, but moves the optimum far
LEAST_STEP_WORK = 1e-3  # so that a heuristic which does nothing still gives way


def newton_work(unknowns: int) -> float:
    """The first few hundred are dearer, since only larger systems get compiled factors."""
    return 3.5e-4 + 7e-7 * min(unknowns, 600) + 2.5e-7 * max(unknowns - 600, 0)


def lp_work(rows: int, columns: int, terms: int, changes: int) -> float:
    """Loading an LP, and about one pivot for each bound or row that has changed."""
    pivots = 5 + min(changes, rows)
    return 3e-4 + 6e-8 * terms + 5e-7 * rows + 2e-7 * columns + pivots * (3e-6 + 3e-8 * rows + 1e-8 * terms)


def whole_grid_work(buses: int) -> float:
    """What a first LP of a whole scenario will take. It cannot be interrupted, so it must fit before it starts."""
    return float((buses / 100) ** 2.5)


# ---- The quick flow and its switching

HEURISTIC_BREADTH, QUICK_BREADTH, THOROUGH_BREADTH = 1, 4, 24  # lines tried from one state; the first is often right
MOST_SWITCHING_STEPS = 12  # a state that needs more is left to branch-and-bound
MOST_UNFINISHED = 8  # searches that are kept, since a design is screened first and settled later
MOST_WITNESSES, MOST_WITNESS_BUSES = 2000, 600_000  # passed operations that are kept; the second bounds their memory


def switching_thresholds(least_loss: bool) -> tuple[float, float]:
    """As shares of the violation: a gain within the flow's own error, and a promise too small to be worth a flow."""
    return (LEAST_LOSS_GAIN, 0.01) if least_loss else (0.02, 0.2)


# ---- Screens, regions and the exact test

SCREEN_ROUNDS, SCREEN_PATIENCE = 8, 3  # of tangents; a shortfall that three rounds do not show is seldom there
PLAIN_FAILURE, SETTLED_GROWTH = 0.3, 1.2  # a shortfall this large, or growing more slowly, gains little from more
MOST_WARM_ROWS = 400_000  # over the LPs that scenarios keep warm, which bounds their memory
MOST_WARM_CONDITIONS = 8  # of load and plants, each with LPs of its own
MOST_SCREENED = 200_000  # freedoms that are remembered as not worth screening again
REGION_PRICE = 0.3  # a bus whose power is worth this share of a unit of shortfall is in the trouble
MOST_REGION_BUSES, REGION_PATIENCE = 150, 3  # so that a region's LP takes well under a second
NODE_CONE_TOLERANCE, NODE_ROUNDS = 1e-3, 5  # a node needs only a rough bound; a guessed state is settled exactly
PRICE_GAP = 0.01  # a shortfall is only reported, or used to rank scenarios
QUICK_NODES, OPENING_NODES, PRICING_NODES = 20, 30, 200  # where an unsettled test is no loss
OPENING_WORK = 60.0  # for each scenario of a start or a generous design; the search can do without it
SWITCHED_NODES = 300  # for the relaxed tests that come before the exact one, which can still settle it
FIRST_ALLOWANCE = 10.0  # of work for the exact test of a scenario; it doubles whenever the bound waits on one
EVALUATION_NODES, EVALUATION_WORK = 5, 60.0  # one hard storm must not hold up hundreds


# ---- Lifting a proof of failure

LIFTING_ROUNDS, REPLAY_ROUNDS = 3, 15  # of tangents; lifting starts from a warm LP, and a replay does not
MOST_REPLAYED_LEAVES = 60  # a proof with more merges into too weak a cut to be worth it
LIFTING_MARGIN = 0.01  # the shortfall that a lifted cut must keep, or a sliver of generation would meet it
HOPELESS_LIFT = 3  # an entry that the cut values at this many times its deficit is nearly always a cure


def lifting_tests(buses: int) -> int:
    """Each is an LP of the whole scenario."""
    return 40 if buses <= MOST_BUSES_FOR_FRACTIONAL_SCREEN else 5


# ---- Cuts from the transport model

CUTSET_TABLE, MOST_CUTSET_STARTS = 400_000, 100  # local searches at once; more mostly find the same sets
POCKET_SEEDS, POCKET_STEPS = 20, 10  # sets grown in a round, and nodes in each; useful pockets are small
POCKET_NOISE = 0.3  # on the flows that guide the growth, so that each round finds other sets
POCKET_ROWS, MOST_POCKET_ROWS = 30, 1000  # added in a round, and kept for a scenario
FIRST_POCKET_ROUNDS, POCKET_ROUNDS, HEURISTIC_POCKET_ROUNDS = 6, 2, 1  # a new model has no rows to start from
SHEDDING_PATIENCE = 30  # solves for which an idle pocket row stays in its LP; points jump about the tree
FLOWS_AT_ONCE = 10  # scenarios in one maximum flow, whose set-up costs more than a small grid's flow
IN_OUT_SHARES = (0.5, 0.9, 1.0)  # of the way from a generous design to the root's optimum; inner cuts are deeper
SPLIT_PERIOD = 3  # root rounds between splits of merged nodes; each split throws the scenario's pocket rows away
STALL_ROUNDS, STALL_GAIN = 10, 1.002  # the root ends once so many rounds raise its bound by less than this


# ---- The master and its tree

MOST_POOLED_ROWS, MOST_POOLED_TERMS = 6000, 1_000_000  # every solve scans the pools
ROWS_A_ROUND = 20  # from a pool into the LP; most violated rows are met once the worst are
NEAR_CUT, MOST_NEAR_CUTS = 0.5, 4000  # a cut that is met with more to spare is seldom violated once tightened
POOL_ROUNDS, POOL_CUTS_A_ROUND, POOL_VIOLATION = 2, 10, 0.02  # at a node; after that, branching gains more
SHEDDING_ROUNDS, SHEDDING_CUTS_A_ROUND, SHEDDING_VIOLATION = 3, 10, 0.01  # likewise
THOROUGH_NODE_PERIOD = 20  # nodes between searches for new sets, which cost as much as many nodes
HARD_SCENARIOS = 32  # that are cut at fractional points; the rest are asked only about whole designs
TRIED_BRANCHES = 6  # by strong branching, at two LPs each
LEAST_BRANCHING_GAIN = 1e-4  # of the bound, so that a side which gains nothing does not zero the product
DEAR_GENERATION = 0.5  # of the design's cost; a row that generation cannot meet for less needs no term for each bus


# ---- Estimates, which guide the heuristics

NEGLIGIBLE_GAIN = 0.02  # of the violation; smaller gains are left out, which keeps the rows sparse
LOOP_SHARE = 0.6  # of its first-order flow that a line closing a loop is credited with, as its neighbours ease
LEAST_SHARE_OF_UTMOST = 0.05  # of the most that such a line could bring, since its flow may turn with the dispatch
DEVICES_CONSIDERED = 3  # of each kind, in one estimate; each costs a flow to measure
BLIND_CAPACITY_WEIGHT = 10.0  # without multipliers, a tenth of a unit of generation counts as a change
ESTIMATE_MARGIN, MARGIN_GROWTH = 3e-4, 1.15  # of the design's cost, growing with each failure: generation creeps else
MOST_MARGIN_STEPS, MOST_MARGIN = 30, 1.0
FAILURES_A_ROUND = 3  # scenarios that give estimates before the design changes; more only repeat each other


# ---- The linear flow as a guide, above `MEDIUM_GRID`

FILTER_MARGIN, RESERVED_SHARE = 0.985, 0.7  # of a rating; and of an AC shortfall that it missed, to allow for next time
LINEAR_FAILURES = 2  # that give estimates before the design changes
GUESSING_SHARE, CLOSING_SHARE = 2.0, 1.5  # of an AC test: for guesses before the next, and to be left for the last
LINEAR_SWITCHING = (10, 60)  # flows, for a design that is tried and for one that is polished
WORTH_SWITCHING = 0.99  # of its loss; below that, its switching is worth an AC flow
MEASURED_LINES, MISSES_A_MEASURE = 15, 8  # absent ones in each scenario; and exchanges that fail before all is measured
EXCHANGED_SHARES, EXCHANGE_NOISE = (0.01, 0.25), 0.15  # of the budget, that one may sell; and on what each is worth
DEVICE_HURDLE = 0.02  # of the risk, that a new one must first avoid; each is measured in every scenario from then on
# Of the risk: about how much worse a design may be and still be moved to, after so many errands that found nothing.
WANDERING = (0.005, 0.03, 0.1, 0.1)


# ---- Heuristics

SEED = 0
MOST_SAVING, NEXT_SAVING, LEAST_SAVING = 0.1, 0.025, 0.001  # that swaps aim at: twice the last, or half the aim
SWAP_FAILURES_AT_BUDGET, SWAP_FAILURES = 15, 60  # past the first, a smaller saving is the better bet
SWAP_PATIENCE, SWAP_STALLS, ESTIMATES_FORGOTTEN = 200, 12, 8  # moves to a stall; each stall drops a few estimates
SWAP_TENURE = 4  # moves for which an item may have to rest, so that the walk does not undo itself
SWAP_SITES, SITE_MEMORY = 12, 0.95  # for generation, by recent estimates; any bus could be one, and few matter
SWAP_SIZES = (1 / 16, 1 / 8, 1 / 4, 1 / 2)  # of a piece of generation, in prices of a line
SWAP_SHARE, DEVICE_SWAP_SHARE = 3.0, 1.5  # of the work, where each kind of dive has 1
REPLACING_SHARE, GUESSED_DIVE_SHARE = 12.0, 0.2  # above `SMALL_GRID`; and a dive's above `MEDIUM_GRID`
REPLACING_REACH = 6, 50, 4  # failures, moves to a stall, and upgrades sold; many short runs beat a few long ones
FIRST_WASTE = 10.0  # that each is charged beforehand, so that those with small shares wait until the others stall
FRUITLESS_WORK = 30.0  # with no cheaper design, after which the estimates are forgotten
WINNERS_CHARGE = 0.1  # of its work, for a heuristic that improved the design, so that it goes again
BLOCKED_CHARGE = 12.0  # for replacements that the known rows left nothing to test, so that longer runs get their turn
SHARE_OPEN = (0.05, 0.5)  # of the incumbent, in a dive near it
WITHOUT_DEVICES = 0.5  # the share of dives that buy no new device; rounding tends to buy too many
RESTARTS, MOST_DIVE_FAILURES = 3, 200  # a dive starts afresh while its estimates are new, and then only adds
FREE_GENERATION_FAILURES = 15  # after so many more, generation only grows, or it would wander between buses
DIVE_CUT_ROUNDS, SHARE_ROUNDED = 1, 0.1  # between roundings, and how much is rounded: a large design takes few LPs
MOST_HALVINGS = 13  # in sizing a generator, which then is within 0.02% of its size


def swap_moves(buses: int) -> int:
    """For one budget. On a small grid the tree finds the optimum sooner than a long walk would."""
    return 3000 if buses <= SMALL_GRID else 8000


# ---- Sharing the work between the bound and the heuristics

LEAST_HEURISTIC_SHARE, MOST_HEURISTIC_SHARE = 0.02, 0.1  # of the tree's work, where the tree can close the gap
SHARE_DECAY = 0.8  # from the most towards the least, with each heuristic that finds nothing
WIDE_GAP, PATIENT_WORK = 0.05, 20.0  # a gap this wide after so much work will not close soon, so designs matter more
WIDE_GAP_SHARES = (2.0, 4.0)  # the least and the most that the heuristics get then
MILP_LINES, MILP_LINES_IN_ALL = 30, 200  # in the grid, and over all the scenarios, that one MILP may be tried on
FIRST_TREE_TURN, MILP_NODES_A_UNIT = 1.0, 2000  # most such studies end within the first; the MILP's are about as long
LEAST_ERRAND_WORK, ERRAND_SHARE = 4.0, 0.15  # of the work so far; the side that ends first waits for the other
WAITING_SHARE = 2.0  # of a test's allowance, for the heuristics while the bound waits on it


# ---- The paper's method

FEW_LINES = 15  # up to here a scenario enters in full, and beyond by its rows
IDLE_OPENING_STEPS = 10  # of the heuristics, in a row, before the first MILP; its cutoff is their design's cost


# ---- After the search

FAR_FROM_BOUND = 0.02  # a certified design this far above the bound is worth the longer of the next two
IMPROVING_WORK, IMPROVING_SHARE = (3.0, 15.0), 0.7  # for a cheaper certified design; or this share of the search's
MOST_IDLE_STEPS = 200  # on a tiny grid, steps are so cheap that the work would go on thousands of them
REASON_NODES, REASON_TEST_WORK, REASON_SHARE = 3, 5.0, 0.1  # reasons must not take as long as the search


def reason_work(buses: int, search_work: float) -> float:
    """At least enough for about one quick flow for each upgrade."""
    return max(10.0, 0.03 * buses, REASON_SHARE * search_work)


# Only under a time limit: the seconds that are kept back from the search, for each bus and scenario, and their caps.
VERIFYING_SECONDS_A_BUS, RECOVERY_SECONDS_A_BUS = 4e-5, 1e-3
SUPPLY_SECONDS_A_BUS, HURRIED_SUPPLY_SECONDS_A_BUS = 1.5e-3, 4e-4  # the second only estimates the loss with no design
MOST_AC_SHARE, CERTIFYING_SHARE, UNHURRIED_SUPPLY_SHARE = 0.3, 0.35, 0.05


# ---- Plans

LEAST_LOSS = 2e-6  # a loss, or a cut's effect on one, that is only round-off
MOST_VALUED_GROUPS = 4  # of load, in the transport model; each has its own cuts in every scenario
LEAST_LOSS_GAIN = 0.002  # of a loss: the quick flow's own error
LEAST_EXCESS = 0.002  # of a loss; where the transport model misses less, no estimate is made
LEAST_RELIEF = 0.005  # of the excess; smaller gains are left out of its estimate
LOSS_DEVICES, SHIFTER_SHARE, DEVICE_RENT = 8, 0.5, 0.5  # of each kind in an estimate; a first-order gain soon runs out
IDLE_SHARE, GUESSED_IDLE_SHARE = 1e-6, 2e-4  # of the risk; less is nothing, by true points and by the linear flow
CONFIRMING_SHARE = 0.15  # of the work, for the true points of a large grid's guesses, or for a programme
PROGRAMME_NODES, LEAST_PROGRAMME_WORK = 500, 30.0  # for its MILP, which may take as much work as the search did
PROGRAMME_THRIFT = 1e-5  # the share of the risk that spending all the money counts as, to break ties
MOST_KNOWN_BUSES = 2_000_000  # over the operations that are remembered, which bounds their memory
MOST_SAVED_LOSS_CUTS = 4000  # the latest, in a checkpoint
LOSS_ROUNDS, LEAST_SCREEN_GAIN = 12, 5e-4  # of rows in a screen, which ends once a round adds less of the loss
LOSS_SCREEN_PATIENCE = 15  # solves for which an idle row stays in its LP
LOSS_GAP = 1e-4  # of a scenario's own branch-and-bound
GAP_SHARE = 0.3  # of the gap allowed, that a design's risk may stay above its cuts
ROOT_GAIN, NODE_GAIN = 1e-4, 2e-3  # of the risk; a round of cuts that adds less is the last
SCREEN_SHARE, FRACTION_ROUNDS = 1.3, 3  # of the nodes' work on shedding cuts, for screens; and their rounds at a node
SLIGHT_GENERATION = 0.1  # of a row; where the whole budget buys generation for less, it needs no term for each bus
MOST_MEDIUM_SCREENS = 5  # at the root of a grid that is not small, where branching gains more
SCREEN_STEP = 0.3  # of the way from the root's last screen to its optimum
ROWS_A_SCREEN_PIVOT = 4  # from one node to the next, a screen's freedom moves far
NEAR_TRANSPORT = 0.03  # of a loss; where a screen has put it further above the transport model's, that gets no cuts
LOSS_BRANCHES = 14  # tried by strong branching, which is cheap beside a plan's cuts
LOSS_CUT_ROUNDS, SCREEN_STALL_ROUNDS = 2, 4  # at a node, and at the root once screens have begun
WALK_ROWS, WALK_MEMORY = 16, 8  # for each part of each scenario's loss: the nearest to binding at so many designs
WALK_MOVES = (6, 150)  # short walks stay where the rows are accurate, and long ones get away
WALK_NOISE, WALK_TENURE = 0.4, (2, 9)  # on each move's merit, and the moves for which an item then rests
PIECE_SHARES = (0.1, 0.4)  # of the budget, for the price of which generation is offered in parts
WALKS_WITHOUT_DEVICES = 0.2  # the share that buy no new device, whose estimates are the least sure
WALK_WORK, WALK_WORK_A_TERM = 5e-4, 3e-9
MOST_WALKS, MOST_IDLE_WALKS = 60, 10  # before a design is appraised, which costs as much as many of them
LEAST_PROMISE = 2e-4  # of the risk, that a design must seem to avoid
MOST_IDLE_IMPROVEMENTS, IDLE_CHARGE = 12, 2.0  # in a row, to end a search; until then their work counts this much more
FEW_UPGRADES = 6  # so few are all measured again at each step of their order
BASELINE_SHARE = 0.02  # of the work that another point with its gap would get
UNAVOIDED_SHARE, BUDGET_SHARES = 0.05, (1 / 8, 1 / 4, 1 / 2, 1, 2)  # for the budgets that are picked
FINISHING_SHARE = 0.15  # of a time limit, for polishing the points and explaining their upgrades


def loss_breadth(buses: int, polish: bool, devices: bool) -> int:
    """Lines tried from one state, in the search for a scenario's least loss."""
    if not polish:
        return HEURISTIC_BREADTH if buses <= MEDIUM_GRID or devices else 0
    return THOROUGH_BREADTH if buses <= SMALL_GRID else QUICK_BREADTH if buses <= MEDIUM_GRID else HEURISTIC_BREADTH
