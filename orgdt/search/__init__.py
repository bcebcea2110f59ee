"""The methods that find the cheapest design, and the scenario checks that they share."""
