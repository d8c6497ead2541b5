"""The adaptive preset with its default settings: agreement, accuracy and cost.

    python -m benchmarks.adaptive [PART ...]

With no part named, all run. From all results so far, the tables go to docs/adaptive.md.
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from polyagamma import random_polyagamma
from scipy.special import logit
from sklearn.metrics import adjusted_rand_score

import lady_pymc as lady
from benchmarks.common import (
    DOCS,
    RESULTS,
    check_parts,
    cpu_seconds,
    data_file,
    figure,
    fill,
    machine,
    measured_on,
    store,
    stored,
    table,
)

FOLDER = RESULTS / "adaptive"
N_SETS, HIDDEN = 10, 0.1
QUIET: dict[str, Any] = {"cores": 1, "progressbar": False, "compute_convergence_checks": False}
LESSONS = [*range(2, 9), *range(35, 41)]  # the school's windows before the morning's break, and after lunch
LOGS: dict[str, Callable[[], Any]] = {
    "school": lady.datasets.primary_school,
    "workplace": partial(lady.datasets.workplace, drop_empty=True),
    "ht2009": lambda: lady.read_contacts(
        data_file("ht2009_contact_list.dat.gz"), 1800, 0, closed="right", drop_empty=True
    ),
}
CHOICES: dict[str, dict[str, Any]] = {
    "the preset": {},
    "`n_dims=4`": {"n_dims": 4},
    "`tempo=False`": {"tempo": False},
    '`dynamics="reverting"`': {"dynamics": "reverting"},
}


def agreement(net: Any, seed: int) -> tuple[Any, dict[str, Any]]:
    """A default fit and its figures. The time includes the diagnosis with which such a fit ends."""
    began = cpu_seconds()
    idata = lady.fit(net, preset="adaptive", random_seed=seed, **QUIET)
    diagnosis = lady.diagnose(idata)
    found = {"seconds": cpu_seconds() - began, "status": diagnosis.status, "machine": machine()}
    found |= diagnosis.table.loc["edges that matter", ["rhat_99", "ess_median"]].to_dict()
    return idata, found | {"tempo": diagnosis.table.at["tempo", "rhat_99"]}


def simulation() -> dict[str, Any]:
    truth, sets = lady.datasets.regime_probabilities(), []
    changes = set(truth["time"].values[1:][np.diff(truth["regime"]) != 0])
    for seed in range(N_SETS):
        idata, found = agreement(lady.datasets.regimes(seed), seed)
        times = set(lady.change_points(idata)["time"])
        found |= {"found": len(times & changes), "false": len(times - changes)}
        sets.append(found | {"rmse": float(np.sqrt(np.square(lady.edge_probability(idata) - truth).mean()))})
    still = []
    for regime in np.unique(truth["regime"]):  # each regime, held for all 50 windows
        upper = np.triu(
            np.random.default_rng(regime).random(truth.shape) < truth[truth["regime"] == regime][0].values, 1
        )
        idata = lady.fit(lady.DynamicNetwork(upper | upper.mT), preset="adaptive", random_seed=0, **QUIET)
        still.append(len(lady.change_points(idata)))
    return {"sets": sets, "still": still}


def hiding(net: Any) -> tuple[Any, Callable[[Any], dict[str, float]]]:
    """The network with a random share of its cells missing, and a fit's log loss on those: plain, and weighted."""
    ties = net.to_numpy().astype(float)
    hidden = np.triu(np.random.default_rng(0).random(ties.shape) < HIDDEN, 1)
    shown = lady.DynamicNetwork(np.where(hidden | hidden.mT, np.nan, ties), net.times, net.actors, net.attributes)
    tied, density = ties[hidden] > 0, net.n_edges / (net.n_times * net.n_dyads)

    def losses(idata: Any) -> dict[str, float]:
        probability = lady.edge_probability(idata).values[hidden]
        loss = -np.log(np.where(tied, probability, 1 - probability))
        return {"loss": loss.mean(), "weighted": density * loss[tied].mean() + (1 - density) * loss[~tied].mean()}

    return shown, losses


def real_log(name: str) -> dict[str, Any]:
    net, loss = hiding(LOGS[name]())
    idata, found = agreement(net, 0)
    found |= {"size": f"{net.n_actors} × {net.n_times}", "dims": idata["posterior"].sizes["dim"]} | loss(idata)
    logits = logit(lady.edge_probability(idata).values[:, *np.triu_indices(net.n_actors, 1)])
    began = cpu_seconds()
    for _ in range(50):
        random_polyagamma(1, logits, random_state=0)
    found["sweeps"] = found["seconds"] / (cpu_seconds() - began) * 50
    if name == "school":
        pupils, labels = (net.attributes["class"] != "Teachers").to_numpy(), lady.groups(idata).values[LESSONS]
        classes = np.tile(net.attributes["class"].to_numpy()[pupils], len(LESSONS))
        found["rand"] = adjusted_rand_score(classes, labels[:, pupils].ravel())
    return found


def choices() -> dict[str, Any]:
    found: dict[str, Any] = {label: {} for label in CHOICES}
    for name, read in LOGS.items():
        net, loss = hiding(read())
        for label, options in CHOICES.items():
            found[label][name] = loss(lady.fit(net, preset="adaptive", chains=1, random_seed=0, **options, **QUIET))[
                "loss"
            ]
    return found


def simulation_table(found: dict[str, Any]) -> str:
    def row(label: str, key: str, form: str) -> list[str]:
        values = [one[key] for one in found["sets"]]
        return [label, *(format(pick(values), form) for pick in (np.mean, min, max))]

    rows = [
        row("R-hat of 99% of the edges", "rhat_99", ".3f"),
        row("median ESS", "ess_median", ".0f"),
        row("RMSE to the true probabilities", "rmse", ".4f"),
        row("changes found, of nine", "found", ".1f"),
        row("false changes", "false", ".1f"),
        row("core-seconds", "seconds", ".0f"),
    ]
    converged = sum(one["status"] == "converged" for one in found["sets"])
    return (
        f"{table([f'{N_SETS} sets', 'mean', 'least', 'most'], rows)}\n\n"
        f"`diagnose` calls {converged} of the fits converged. In {len(found['still'])} networks that each stay in one "
        f"regime, `change_points` finds {sum(found['still'])} changes."
    )


def logs_table(found: dict[str, Any]) -> str:
    rows = [
        [label, *(form(one[key]) for one in found.values())]
        for label, key, form in [
            ("actors × windows", "size", str),
            ("dimensions", "dims", str),
            ("R-hat of 99% of the edges", "rhat_99", "{:.3f}".format),
            ("R-hat of 99% of the tempos", "tempo", "{:.3f}".format),
            ("median ESS", "ess_median", "{:.0f}".format),
            ("`diagnose` says", "status", str),
            ("held-out log loss", "loss", "{:.4f}".format),
            ("the same, weighted", "weighted", "{:.4f}".format),
            ("core-seconds", "seconds", "{:.0f}".format),
            ("the same in sweeps' draws by `polyagamma`", "sweeps", figure),
        ]
    ]
    text = f"{table(['', *found], rows)}\n\n{measured_on(found.values())}"
    if "school" in found:
        text += (
            f"\n\nOver {len(LESSONS)} windows of morning and afternoon lessons taken together, the school's "
            f"`groups` match the pupils' classes with an adjusted Rand index of {found['school']['rand']:.2f}, "
            "where 1 is a perfect match."
        )
    return text


def main() -> None:
    parts = {"simulation": simulation, **{name: partial(real_log, name) for name in LOGS}, "choices": choices}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    chosen = parser.parse_args().parts
    check_parts(parser, chosen, parts)
    lady.fit(lady.datasets.regimes(0), preset="adaptive", tune=2, draws=2, chains=1, **QUIET)  # compiles
    for name in chosen:
        store(FOLDER / f"{name}.json", parts[name]())
    page = DOCS / "adaptive.md"
    if found := stored(FOLDER / "simulation.json"):
        fill(page, "simulation", simulation_table(found))
    if found := {name: one for name in LOGS if (one := stored(FOLDER / f"{name}.json"))}:
        fill(page, "logs", logs_table(found))
    if found := stored(FOLDER / "choices.json"):
        rows = [[label, *(f"{loss:.4f}" for loss in losses.values())] for label, losses in found.items()]
        print(table(["held-out log loss", *LOGS], rows))


if __name__ == "__main__":
    main()
