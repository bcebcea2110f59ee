"""Power-flow cases: MATPOWER and PSS/E files to one plain `Case`."""
