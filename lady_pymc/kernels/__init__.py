"""Compiled numerics: arrays in and arrays out, with no knowledge of PyMC."""
