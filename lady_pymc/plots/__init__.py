"""Matplotlib figures of fits, checks, forecasts and backtests.

Each draws on `ax=`, or else on a new figure, and returns the axes: an array if it can have several panels.
"""

from lady_pymc.plots.backtests import reliability, scores
from lady_pymc.plots.checks import degrees, statistics
from lady_pymc.plots.contacts import contacts_by_group, network
from lady_pymc.plots.layout import network_layout
from lady_pymc.plots.matrices import fit_against_truth, probability_matrices
from lady_pymc.plots.positions import trajectories
from lady_pymc.plots.structure import change_points, groups

__all__ = [
    "change_points",
    "contacts_by_group",
    "degrees",
    "fit_against_truth",
    "groups",
    "network",
    "network_layout",
    "probability_matrices",
    "reliability",
    "scores",
    "statistics",
    "trajectories",
]
