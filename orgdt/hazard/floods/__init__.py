"""Flood depths at substations, from a raster or a table."""
