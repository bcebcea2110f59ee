"""The problem over the design alone, and its branch-and-cut tree."""
