"""The PyTensor ops behind the distributions, and questions about graphs."""
