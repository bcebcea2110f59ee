"""Proves failure from the study's model, by screens and by branching."""
