"""A model at one moment: its equilibria, and its linear form."""
