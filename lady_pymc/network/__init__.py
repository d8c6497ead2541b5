"""The network itself: its cells, ties and labels. It imports no reader."""

from lady_pymc.network.dynamic_network import DynamicNetwork

__all__ = ["DynamicNetwork"]
