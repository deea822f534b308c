"""Results as files and pictures for people."""
