"""From a case and a planner's tables to an instance, with every assumption and correction logged."""
