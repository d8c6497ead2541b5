"""What runs the sampler."""
