"""The cheapest design: the search, the AC check and the reasons."""
