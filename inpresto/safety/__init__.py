"""From verdicts to a safety case: conditions, maintenance, cut sets and uncertain rates."""
