"""From sequences of failures to verdicts. It knows nothing of probabilities."""
