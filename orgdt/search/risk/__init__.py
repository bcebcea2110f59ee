"""The search for the design of least risk within each budget. It uses the master, tree and cuts of `search`."""
