"""Chains of the registered step methods."""
