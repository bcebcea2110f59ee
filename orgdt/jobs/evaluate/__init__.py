"""A given design, tested on storms."""
