"""From a flat diagram to verdicts: trace, optimise, compile and run."""
