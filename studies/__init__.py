"""Runnable studies. The command line finds them through entry points."""
