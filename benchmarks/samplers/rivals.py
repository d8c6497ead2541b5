"""The samplers behind one interface: given a network, compile and return a function that runs a chain."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import lady_pymc as lady
from benchmarks.common import cpu_seconds

STEP = 15 / 49  # the paper's clock, and the package's default on even time steps


@dataclass(frozen=True)
class Chain:
    """The draws after warm-up: none if the time ran out before that."""

    baseline: NDArray[np.float64]
    position: NDArray[np.float64]
    iterations: float  # NaN if the sampler does not tell
    gradients: float = np.nan
    divergences: int = 0


# (tune, draws, seed, the CPU clock's reading at which to stop). Only ours has a default for `tune`.
Sampler = Callable[[Any, int, int, float], Chain]


def ours(net: Any, n_dims: int, *, method: str = "auto", thin: int | None = None) -> Sampler:
    options = {"chains": 1, "cores": 1, "thin": thin, "progressbar": False, "compute_convergence_checks": False}

    def run(tune: int | None, draws: int, seed: int, deadline: float) -> Chain:
        with suppress(KeyboardInterrupt), _interrupted_at(deadline):
            fit = lady.fit(net, n_dims, method=method, tune=tune, draws=draws, random_seed=seed, **options)
            baseline, position = (fit["posterior"][name].values[0] for name in ["baseline", "position"])
            attrs = fit["posterior"].attrs
            return Chain(baseline, position, attrs["tuning_steps"] + attrs["thin"] * len(baseline))
        return Chain(np.empty(0), np.empty(0), np.nan)

    return run


@contextmanager
def _interrupted_at(deadline: float) -> Iterator[None]:
    """Press Ctrl-C when the CPU clock reaches the deadline."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    signal.signal(signal.SIGPROF, lambda *_: signal.raise_signal(signal.SIGINT))
    signal.setitimer(signal.ITIMER_PROF, max(deadline - cpu_seconds(), 0.001))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def plain_gibbs(net: Any, n_dims: int) -> Sampler:
    from benchmarks.samplers.plain_gibbs import sweeps

    def run(tune: int, draws: int, seed: int, deadline: float) -> Chain:
        baseline, position = (np.empty((draws, net.n_times)), np.empty((draws, net.n_times, net.n_actors, n_dims)))
        chain = sweeps(net.to_numpy(), n_dims, step=STEP, rng=np.random.default_rng(seed))
        kept = -tune
        while kept < draws and cpu_seconds() < deadline:
            baseline[max(kept, 0)], position[max(kept, 0)] = next(chain)
            kept += 1
        return Chain(baseline[: max(kept, 0)], position[: max(kept, 0)], tune + kept)

    return run


def pymc_nuts(net: Any, n_dims: int) -> Sampler:
    import pymc as pm

    model = lady.build_model(net, n_dims)
    (start,), step = pm.init_nuts(model=model, init="adapt_diag", random_seed=0, progressbar=False)

    def run(tune: int, draws: int, seed: int, deadline: float) -> Chain:
        rng, gradients = np.random.default_rng(seed), []
        jittered = {name: value + rng.uniform(-1, 1, value.shape) for name, value in start.items()}

        def watch(trace: Any, draw: Any) -> None:
            gradients.append(draw.stats[0]["tree_size"])
            if cpu_seconds() > deadline:
                raise KeyboardInterrupt

        options = {"chains": 1, "cores": 1, "progressbar": False, "compute_convergence_checks": False}
        trace = pm.sample(
            draws,
            tune=tune,
            model=model,
            step=step,
            initvals=jittered,
            random_seed=seed,
            callback=watch,
            var_names=["baseline", "position"],
            discard_tuned_samples=False,
            return_inferencedata=False,
            **options,
        )
        baseline, position = (trace.get_values(name, burn=tune) for name in ["baseline", "position"])
        divergences = int(trace.get_sampler_stats("diverging", burn=tune).sum())
        return Chain(baseline, position, len(gradients), float(np.mean(gradients)), divergences)

    return run


def nutpie_on_our_graph(net: Any, n_dims: int) -> Sampler:
    return _nutpie(lady.build_model(net, n_dims))


def nutpie_noncentred(net: Any, n_dims: int) -> Sampler:
    from benchmarks.samplers.noncentred import noncentred_model

    model = noncentred_model(net.to_numpy(), n_dims, step=STEP)
    # The usual jitter, summed three times, would start the logits in the millions, and the gradient vanishes
    # at zero. So chains start next to zero, and their first momentum sends each its own way.
    rng = np.random.default_rng(0)
    noises = [rv for rv in model.free_RVs if not rv.name.endswith("_variance")]
    start = {rv.name: rng.normal(0, 1e-4, rv.type.shape) for rv in noises}
    return _nutpie(model, initial_points=start, jitter_rvs=set(model.free_RVs) - set(noises))


def _nutpie(model: Any, **start: Any) -> Sampler:
    import nutpie

    compiled = nutpie.compile_pymc_model(model, var_names=["baseline", "position"], **start)

    def run(tune: int, draws: int, seed: int, deadline: float) -> Chain:
        options = {"chains": 1, "cores": 1, "progress_bar": False, "blocking": False, "save_warmup": True}
        sampler = nutpie.sample(compiled, tune=tune, draws=draws, seed=seed, **options)
        trace = None
        while trace is None:
            with suppress(TimeoutError):
                trace = sampler.wait(timeout=0.5) if cpu_seconds() < deadline else sampler.abort()
        steps = np.concatenate([trace[group]["n_steps"].values[0] for group in ["warmup_sample_stats", "sample_stats"]])
        posterior, divergences = trace["posterior"], int(trace["sample_stats"]["diverging"].sum())
        baseline, position = posterior["baseline"].values[0], posterior["position"].values[0]
        return Chain(baseline, position, len(steps), float(steps.mean()), divergences)

    return run


class Length(NamedTuple):
    """Of each chain, and their number. The cap is in CPU seconds."""

    tune: int | None
    draws: int
    cap: float = 3600
    chains: int = 4

    def times(self, factor: float) -> "Length":
        tune, draws = self.tune and round(factor * self.tune), max(round(factor * self.draws), 8)
        return Length(tune, draws, factor * self.cap, self.chains)


@dataclass(frozen=True)
class Rival:
    title: str
    prepare: Callable[[Any, int], Sampler]
    simulation: Length
    school: Length


DEFAULT, PAPER, NUTS = Length(None, 250), Length(1000, 4000), Length(120, 120, chains=1)
RIVALS = {
    "auto": Rival("ours", ours, DEFAULT, DEFAULT),
    "unthinned": Rival("ours, `draws=2000, thin=1`", partial(ours, thin=1), Length(None, 2000), Length(None, 2000)),
    "gibbs": Rival('ours, `method="gibbs"`', partial(ours, method="gibbs", thin=1), PAPER, Length(500, 500)),
    "numba": Rival("the paper's sampler, plain numba", plain_gibbs, PAPER, Length(500, 500)),
    "noncentred": Rival("nutpie, non-centred", nutpie_noncentred, NUTS, Length(100, 100, 90)),
    "nutpie": Rival("nutpie, our graph", nutpie_on_our_graph, NUTS, Length(100, 100, 45)),
    "nuts": Rival("PyMC's NUTS, our graph", pymc_nuts, Length(150, 150, 60), Length(100, 100, 45)),
}
