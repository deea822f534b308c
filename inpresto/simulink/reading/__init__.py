"""Files to a `Document`: blocks, lines and parameters as text. Nothing here evaluates them."""
