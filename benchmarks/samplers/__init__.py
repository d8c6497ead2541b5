"""Our sampler beside its rivals, on the same posterior."""
