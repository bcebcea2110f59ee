"""The algebra of the model: investment, topology, physics and service."""
