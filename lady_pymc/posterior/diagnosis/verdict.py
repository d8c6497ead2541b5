"""The outcome of `diagnose`: figures turned into a status, advice and a table."""

import textwrap
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from lady_pymc._util.wording import counted, joined, json_types
from lady_pymc.posterior.diagnosis.rhat import MIN_DRAWS
from lady_pymc.posterior.diagnosis.tally import MAX_RHAT, MIN_ESS, TOLERATED

#: An edge matters if its posterior mean probability is above this.
MATTERS = 0.01

_MOST_FACTOR = 10
_UNITS = {"baseline": "logit", "coefficients": "logit", "tempo": "log", "degrees": "partners"}
_UNITS["parameters of the ties"] = "log"


@dataclass(frozen=True)
class Disagreement:
    """An edge, and the lowest and highest of the chains' mean probabilities for it."""

    time: float | pd.Timestamp
    actor: int | str
    partner: int | str
    low: float
    high: float


@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis:
    """What `diagnose` found.

    Attributes:
        status: "converged", "run longer", "different modes", "one chain" or "not finite". A variational fit has no
            chains to compare, and so an empty table: it is "approximate" if it has settled, and else "unsettled".
        verdict: The same in plain words, with what to do.
        table: A row for each quantity. `count` is how many values it has and `checked` for how many R-hat and ESS
            were computed. `rhat_99` is the R-hat that 99% stay at or below, and `ess_01` the ESS that 99% reach.
            `gap_mean` and `gap_max` are the distance between the highest and the lowest chain's mean, in `unit`.
            `share_apart` is the share of values on which the chains mix well but disagree, and `share_slow` the
            share on which they mix too slowly. `passed` says whether the row meets the limits, and `decisive`
            whether it has to.
        worst_edge: The observed edge on which the chains differ most.
    """

    status: str
    verdict: str
    table: pd.DataFrame
    n_chains: int
    n_draws: int
    worst_edge: Disagreement | None

    @property
    def converged(self) -> bool:
        """Whether several chains agree, with enough effective draws, or a variational fit has settled."""
        return self.status in ("converged", "approximate")

    @classmethod
    def of_approximation(cls, *, settled: bool, timed_out: bool, n_chains: int, n_draws: int) -> "Diagnosis":
        cure = "Raise time_limit=." if timed_out else "Try a simpler model, or sample a part of the network."
        verdict = (
            "Approximate: the variational fit has settled. Its draws are independent, so R-hat and ESS would say "
            "nothing. How near it is to the posterior only the sampler can show."
            if settled
            else f"Not converged: the variational fit was still changing when it stopped. {cure}"
        )
        return cls("approximate" if settled else "unsettled", verdict, pd.DataFrame(), n_chains, n_draws, None)

    @classmethod
    def from_figures(
        cls,
        figures: dict[str, dict[str, float]],
        *,
        n_chains: int,
        n_draws: int,
        finite: bool,
        worst_edge: Disagreement | None,
        timed_out: bool = False,
    ) -> "Diagnosis":
        table = pd.DataFrame.from_dict(figures, orient="index").rename_axis("quantity")
        table["unit"] = [_UNITS.get(name, "probability") for name in figures]
        table["passed"] = (table["rhat_99"] < MAX_RHAT) & (table["ess_01"] >= MIN_ESS)
        # Only the first kind of edge that there is decides: in a very sparse network, the negligible ones.
        edges = [name for name in figures if "edges" in name]
        table["decisive"] = ~table.index.isin(edges[1:])
        status = _status(table[table["decisive"]], n_chains, finite)
        sentences = _advice(status, table, n_draws)
        if timed_out:
            cure = ": raise time_limit=" if status in ("run longer", "different modes") else ""
            sentences.append(f"The time limit cut this run short{cure}.")
        if n_chains > 1 and finite and edges:
            sentences += _disagreement(edges[0], table, None if status == "converged" else worst_edge)
        return cls(status, " ".join(sentences), table, n_chains, n_draws, worst_edge)

    def to_dict(self) -> dict[str, Any]:
        """All of it in the types of JSON. A figure that is not finite is None."""
        return {
            "converged": self.converged,
            "status": self.status,
            "verdict": self.verdict,
            "chains": self.n_chains,
            "draws": self.n_draws,
            "quantities": json_types(self.table.to_dict(orient="index")),
            "worst_edge": self.worst_edge and json_types(asdict(self.worst_edge)),
        }

    def __bool__(self) -> bool:
        return self.converged

    def __repr__(self) -> str:
        if self.table.empty:
            return textwrap.fill(self.verdict, 92)
        lines = [
            f"{'':26}{'R-hat':^14}{'bulk ESS':^14}{'chains differ by':^18}".rstrip(),
            f"{'':17}{'values':>9}{'median':>7}{'99%':>7}{'median':>7}{'1%':>7}{'mean':>9}{'most':>9}",
        ]
        for name, row in self.table.iterrows():
            mark = "ok" if row["passed"] else "FAILS" if row["decisive"] else "(fails)"
            cells = (
                _cell(row["rhat_median"], 7, ".2f") + _cell(row["rhat_99"], 7, ".2f"),
                _cell(row["ess_median"], 7, ".0f") + _cell(row["ess_01"], 7, ".0f"),
                _cell(row["gap_mean"], 9, ".2g") + _cell(row["gap_max"], 9, ".2g"),
            )
            lines.append(f"{name:17}{row['count']:>9,}{''.join(cells)} {row['unit']:<12}{mark}")
        chains = f"{counted(self.n_chains, 'chain')} of {counted(self.n_draws, 'draw')}."
        if ((self.table["checked"] > 0) & (self.table["checked"] < self.table["count"])).any():
            chains += f" R-hat and ESS are of a sample of up to {self.table['checked'].max():,} values a row."
        return "\n".join([*lines, chains, "", textwrap.fill(self.verdict, 92)])


def _status(decisive: pd.DataFrame, n_chains: int, finite: bool) -> str:
    if not finite:
        return "not finite"
    if decisive["passed"].all() and len(decisive):
        return "converged" if n_chains > 1 else "one chain"
    # While much is still slow, chains that look apart may only be on their way.
    apart = decisive["share_apart"].max()
    return "different modes" if apart > TOLERATED and apart >= decisive["share_slow"].max() / 2 else "run longer"


def _advice(status: str, table: pd.DataFrame, n_draws: int) -> list[str]:
    if status == "not finite":
        return ["Not converged: some draws are NaN or infinite, so the run or its file is damaged. Fit again."]
    if status == "one chain":
        return [
            "Not confirmed: the chain mixes well, but one chain cannot show that the posterior has no other "
            "modes. Fit with chains=4."
        ]
    if status == "converged":
        rough = joined(table.index[~table["passed"]])
        extra = [f"The {rough} are less settled: do not rely on their exact probabilities."] if rough else []
        return ["Converged: the chains agree, and have enough effective draws.", *extra]
    if n_draws < MIN_DRAWS:
        return [f"Not converged: run longer. Chains of {counted(n_draws, 'draw')} are too short to judge."]

    decisive = table[table["decisive"]]
    apart, slow = decisive["share_apart"], decisive["share_slow"]
    modes = f"each chain mixes well by itself, yet they disagree on {_share(apart)}."
    if status == "different modes":
        also = [f"They are also slow on {_share(slow)}, where a longer run helps."]
        return [
            f"Not converged: the chains are in different modes. In part of the posterior {modes}",
            "More draws alone will not mend that. Try a longer warm-up (tune=) or another n_dims; if it "
            "stays, keep all chains and read their spread as uncertainty.",
            *(also if slow.max() > TOLERATED else []),
        ]
    sentences = [
        f"Not converged: run longer. The {joined(decisive.index[~decisive['passed']])} did not reach an R-hat "
        f"below {MAX_RHAT} and an ESS of {MIN_ESS}."
    ]
    if (decisive["checked"] == 0).any():
        sentences.append(f"The {joined(decisive.index[decisive['checked'] == 0])} never changed.")
    else:
        factor = max(2, int(np.ceil(2 * MIN_ESS / decisive["ess_01"].min())))
        # An ESS of a few draws says only that the run is far too short.
        more = f"about {factor}" if factor <= _MOST_FACTOR else f"at least {_MOST_FACTOR}"
        sentences.append(f"Try {more} times as many sweeps, with a larger tune= and draws= or thin=.")
    if apart.max() > TOLERATED:
        sentences.append(f"There may be several modes as well: {modes}")
    return sentences


def _disagreement(name: str, table: pd.DataFrame, worst: Disagreement | None) -> list[str]:
    sentences = [f"On the {name} the chains differ by {table.at[name, 'gap_mean']:.2g} in probability on average."]
    if worst is not None:
        time = f"{worst.time:.10g}" if isinstance(worst.time, float) else worst.time
        sentences.append(
            f"They differ most for {worst.actor} and {worst.partner} at time {time}: "
            f"{worst.low:.2g} against {worst.high:.2g}."
        )
    return sentences


def _share(shares: pd.Series) -> str:
    name = shares.idxmax()
    what = f"the windows' {name}" if name in ("baseline", "tempo", "density") else f"the {name}"
    return f"{shares[name]:.0%} of {what}"


def _cell(value: float, width: int, form: str) -> str:
    if np.isnan(value):
        return f"{'-':>{width}}"
    if form == ".2g" and value >= 10:
        form = ".0f"
    text = f"{value:{form}}"
    return f"{text if len(text) < width else f'{value:.0e}':>{width}}"
