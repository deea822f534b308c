"""A subset of MATLAB, for parameters, scripts, callbacks and MATLAB Function blocks.

It reads .m, .mlx and .mat files, and can do nothing else outside its own variables.
"""
