"""Names of dimensions, and the labels that results carry."""

import pandas as pd

TIME = "time"
ACTOR = "actor"
DIM = "dim"
LAYER = "layer"
DYAD = "dyad"
COVARIATE = "covariate"
TEMPO = "tempo"  # the variable that scales all actors' steps into each window
SAMPLE = ("chain", "draw")
NETWORK = "network_labels"  # the variable by which a model is known to carry its network


def time_coordinate(times: pd.Index) -> pd.Index:
    """Times as results hold them: netCDF has no time zones, so dates with one become naive UTC."""
    if isinstance(times, pd.DatetimeIndex) and times.tz is not None:
        return times.tz_convert(None)
    return times
