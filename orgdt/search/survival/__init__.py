"""The search for a design that survives a share of all storms. Start reading at `designer.py`."""
