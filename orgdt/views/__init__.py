"""The figures and wording that the terminal, the page, its map and every export share. It runs no solver."""
