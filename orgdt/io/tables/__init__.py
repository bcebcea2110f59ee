"""Planners' tables: CSV files and Excel workbooks, as people save them."""
