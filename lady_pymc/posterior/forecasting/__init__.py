"""A fit, continued to times that were not observed."""
