"""The DCa loop in other tools, written from the case's equations and not from inpresto's blocks."""
