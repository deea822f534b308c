"""A model opened out: links, references and variants replaced by the blocks that they stand for."""
