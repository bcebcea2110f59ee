"""The methods that find the cheapest design."""
