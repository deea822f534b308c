"""NumPy on symbols: an equation gives what NumPy gives, or is refused."""
