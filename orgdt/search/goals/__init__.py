"""What a search is for. Each goal has its own bound and heuristics, and `driver.py` runs them all."""
