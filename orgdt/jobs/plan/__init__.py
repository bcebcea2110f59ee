"""The best design for each budget."""
