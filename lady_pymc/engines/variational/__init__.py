"""The variational engine: a Gaussian for each actor's whole path, fitted by natural gradients."""
