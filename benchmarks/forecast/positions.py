"""Whether the adaptive model's positions would help the forecast preset, above all on pairs that have never met."""

from dataclasses import replace
from typing import Any

import numpy as np

import lady_pymc as lady
from benchmarks.forecast import logs
from benchmarks.forecast.skill import PRESET, SHORT
from lady_pymc.model.presets import ADAPTIVE_PRIORS, FORECAST_PRIORS
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.summaries.scores import score

N_ORIGINS = 5
# With next to no deviation, a reverting position is the adaptive model's random walk. The baseline stays the preset's.
PRIORS = replace(
    FORECAST_PRIORS,
    position_deviation=(1e5, 10),
    position_home=ADAPTIVE_PRIORS.position_step,
    position_start=ADAPTIVE_PRIORS.position_start,
    baseline_tempo=(1e4, 1e4),
)
MODELS = {"without": {}, "with": {"n_dims": 4, "shrinkage": False, "isotropic": True, "tempo": True, "priors": PRIORS}}


def compare(name: str) -> dict[str, Any]:
    """Scores of fresh fits at evenly spaced origins."""
    net, rows = logs.load(name), []
    ties, origins = net.dyad_values()[0] > 0, logs.origins(name, net)
    for origin in origins[2 :: len(origins) // N_ORIGINS][:N_ORIGINS]:
        kinds = {"all": np.arange(net.n_dyads), "never met": np.flatnonzero(~ties[:origin].any(axis=0))}
        for model, options in MODELS.items():
            idata = lady.fit(net.isel(time=slice(origin)), random_seed=0, **SHORT | PRESET | options | {"draws": 50})
            ahead = Draws(lady.forecast(idata, times=net.times[[origin]], random_seed=0, draws=500, skip_gaps=True))
            for kind, cells in kinds.items():
                scores = score(ties[origin, cells], ahead.mean_of(0, cells))
                rows.append({"origin": origin, "model": model, "pairs": kind, **scores})
    return {"rows": rows}
