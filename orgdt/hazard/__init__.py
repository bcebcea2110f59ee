"""Storms, and the damage that they do."""
