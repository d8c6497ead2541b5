"""Ways from a model to its draws."""
