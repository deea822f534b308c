"""Arithmetic on values that are not known until the model runs, recorded once as plain data."""
