"""A hurricane's track, and the files that hold tracks."""
