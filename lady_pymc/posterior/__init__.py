"""What is computed from draws: probabilities, forecasts, statistics, diagnostics, saving and loading."""
