"""What runs an engine: fits, updates, backtests and the choice of dimensions."""
