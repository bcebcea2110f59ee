"""Does this design survive this storm? One ladder of tests, cheapest first, for solving, certifying and evaluating."""
