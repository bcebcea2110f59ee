"""Files to and from the classes of `orgdt.grid`."""
