"""The warm-up's search for the best mode."""
