"""Probabilities, exposure, network statistics and scores."""
