"""Guesses at what would help. Nothing here touches a bound."""
