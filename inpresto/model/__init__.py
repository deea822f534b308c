"""What users describe: blocks, failure modes, metrics and the diagram. Internal."""
