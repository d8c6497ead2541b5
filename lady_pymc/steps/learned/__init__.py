"""The moves of a likelihood's own parameters, and what those change in the kernels' observations."""
