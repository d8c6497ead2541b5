"""Our variational fit beside those of other packages, each with its own model."""
