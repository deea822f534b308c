"""From the opened model to an ordinary one: sizes, types, sample times, and then the diagram."""
