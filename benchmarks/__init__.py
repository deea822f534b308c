"""Speed, beside other tools and against the project's targets. Run ``python -m benchmarks``."""
