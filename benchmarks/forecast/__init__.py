"""How well the model forecasts, and what an update costs and loses."""
