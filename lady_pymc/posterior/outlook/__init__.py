"""Forecasts of a day or more: whether the day is a busy one, who comes, which pairs meet, and when."""
