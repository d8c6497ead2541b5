"""A fit, brought up to date with later windows."""
