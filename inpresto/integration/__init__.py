"""Numerical methods. Each turns a block's continuous states and delays into plain updates."""
