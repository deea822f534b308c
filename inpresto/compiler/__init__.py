"""From a diagram to machine code: equations are traced on symbols, and compiled by LLVM."""
