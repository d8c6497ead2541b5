"""The numbers that set the prior."""

from dataclasses import KW_ONLY, dataclass, fields

import numpy as np

Pair = tuple[float, float]


@dataclass(frozen=True)
class Priors:
    """Priors of the model. The first five are the paper's, and are all that its model uses.

    A pair is the (shape, scale) of an inverse-gamma prior on a variance, and is named after the process
    and its noise: `slope` and `drift` for `dynamics="nested"`, `deviation` and `home` for `"reverting"`,
    and `step` for `"random_walk"`. Receivers share the priors of senders.

    Attributes:
        initial_variance: Variance of every component of the baseline and the positions at the first time.
        position_start: With `shrinkage=True`, the prior of the positions' initial variance, which is then
            learned for each dimension.
        sociality_start: The prior of the socialities' initial variance, which is always learned.
        coefficient_variance: Variance of the coefficients' normal prior (at the first time, if they vary).
        rate: (shape, rate) of the gamma prior on each rate of reversion, per unit of model time.
        tempo: With `tempo=True`, the prior of the factor on the variance of each of the actors' steps. A smaller
            shape allows larger jumps.
        baseline_tempo: The same for the baseline's steps.

    Examples:
        >>> model = lady.build_model(net, priors=lady.Priors(position_slope=(2, 0.5), initial_variance=4))
    """

    baseline_slope: Pair = (0.01, 0.01)
    baseline_drift: Pair = (0.01, 0.01)
    position_slope: Pair = (0.01, 0.01)
    position_drift: Pair = (0.01, 0.01)
    initial_variance: float = 100.0
    _: KW_ONLY
    baseline_deviation: Pair = (2.0, 0.2)
    baseline_home: Pair = (2.0, 0.05)
    baseline_step: Pair = (2.0, 0.2)
    position_deviation: Pair = (2.0, 0.2)
    position_home: Pair = (2.0, 0.05)
    position_step: Pair = (2.0, 0.2)
    position_start: Pair = (2.0, 1.0)
    sociality_slope: Pair = (2.0, 0.2)
    sociality_drift: Pair = (2.0, 0.2)
    sociality_deviation: Pair = (2.0, 0.2)
    sociality_home: Pair = (2.0, 0.05)
    sociality_step: Pair = (2.0, 0.2)
    sociality_start: Pair = (2.0, 1.0)
    coefficient_step: Pair = (2.0, 0.02)
    coefficient_variance: float = 25.0
    rate: Pair = (2.0, 2.0)
    tempo: Pair = (1.0, 1.0)
    baseline_tempo: Pair = (1.0, 1.0)

    def __post_init__(self) -> None:
        for field in fields(self):
            given, is_pair = getattr(self, field.name), isinstance(field.default, tuple)
            try:
                value = np.asarray(given, dtype=float)
            except (TypeError, ValueError):
                value = np.array(np.nan)
            if value.shape != (2,) * is_pair or not ((value > 0) & np.isfinite(value)).all():
                wanted = "a pair of positive numbers" if is_pair else "a positive number"
                raise ValueError(f"Priors.{field.name} must be {wanted}, got {given!r}.")
            object.__setattr__(self, field.name, tuple(value.tolist()) if is_pair else float(value))
