"""The studies that ship with orgdt. A wheel holds the instances/ folder here, as setup.cfg arranges."""
