"""The order in which a few crews make one storm's repairs. Start reading at `restoring.py`."""
