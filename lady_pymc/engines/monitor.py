"""Diagnoses of a run that is under way, and what they cost."""

from lady_pymc.engines.clock import Clock
from lady_pymc.engines.trace import Trace
from lady_pymc.posterior.diagnosis import Diagnosis, diagnose
from lady_pymc.posterior.diagnosis.tally import MAX_RHAT, MIN_ESS

_FIRST_LOOK = 8  # draws
_PATIENCE = 20  # a look waits so many times as long as the last one took


class Monitor:
    """Diagnoses the first draws of a trace."""

    def __init__(self, trace: Trace, clock: Clock) -> None:
        self._trace, self._clock = trace, clock
        self._n_draws, self._seconds, self._ended = 0, 0.0, 0.0

    def check(self, n_draws: int) -> Diagnosis:
        began = self._clock.worked
        diagnosis = diagnose(self._trace.so_far(n_draws))
        self._ended = self._clock.worked
        self._n_draws, self._seconds = n_draws, self._ended - began
        return diagnosis

    def cost(self, n_draws: int) -> float:
        """The seconds to set aside for diagnosing so many draws."""
        return self._seconds * max(n_draws / max(self._n_draws, 1), 1)

    def is_due(self, n_draws: int) -> bool:
        """Whether a look is cheap enough now, or needed since `cost` would have to guess too far."""
        if n_draws < _FIRST_LOOK or n_draws == self._n_draws or self._clock.left < 2 * self.cost(n_draws):
            return False
        return n_draws >= 4 * self._n_draws or self._clock.worked >= self._ended + _PATIENCE * self._seconds


def distance(diagnosis: Diagnosis) -> str:
    """The worst figures of the rows that must pass, against their limits."""
    rows = diagnosis.table[diagnosis.table["decisive"]]
    rhat, ess = rows["rhat_99"].max(), rows["ess_01"].min()
    return (
        f"R-hat {rhat:.3f} {'<' if rhat < MAX_RHAT else '>'} {MAX_RHAT}, "
        f"ESS {ess:.0f} {'>' if ess >= MIN_ESS else '<'} {MIN_ESS}"
    )
