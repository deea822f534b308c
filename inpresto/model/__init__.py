"""The diagram, and the contracts that blocks and failure modes follow."""
