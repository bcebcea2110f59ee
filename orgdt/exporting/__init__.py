"""Results for other tools: one set of tidy tables, and a file for each format."""
