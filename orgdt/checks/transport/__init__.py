"""Proves failure from real power and ratings alone."""
