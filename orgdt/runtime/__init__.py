"""Processes, and limits on time and work. It knows no power systems."""
