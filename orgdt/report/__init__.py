"""The page and its plots. Importing this package loads no plotting library."""
