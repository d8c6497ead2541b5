"""The samplers behind one interface: given a network, compile and return a function that runs a chain."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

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


# (tune, draws, seed, the CPU clock's reading at which to stop)
Sampler = Callable[[int, int, int, float], Chain]


def ours(net: Any, n_dims: int, *, method: str) -> Sampler:
    """`fit`, unthinned."""
    options = {"chains": 1, "cores": 1, "thin": 1, "progressbar": False, "compute_convergence_checks": False}

    def run(tune: int, draws: int, seed: int, deadline: float) -> Chain:
        with suppress(KeyboardInterrupt), _interrupted_at(deadline):
            fit = lady.fit(net, n_dims, method=method, tune=tune, draws=draws, random_seed=seed, **options)
            baseline, position = (fit["posterior"][name].values[0] for name in ["baseline", "position"])
            return Chain(baseline, position, tune + len(baseline))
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


@dataclass(frozen=True)
class Rival:
    """A sampler, and for each data set a chain's draws and its cap in CPU seconds. Warm-up is as long as the draws."""

    title: str
    prepare: Callable[[Any, int], Sampler]
    simulation: tuple[int, float]
    school: tuple[int, float]


RIVALS = {
    "auto": Rival("ours", partial(ours, method="auto"), (1000, 120), (300, 240)),
    "gibbs": Rival('ours, `method="gibbs"`', partial(ours, method="gibbs"), (1000, 120), (200, 240)),
    "nuts": Rival("PyMC's NUTS, our graph", pymc_nuts, (150, 60), (100, 45)),
    "nutpie": Rival("nutpie, our graph", nutpie_on_our_graph, (150, 300), (100, 45)),
    "noncentred": Rival("nutpie, non-centred", nutpie_noncentred, (150, 120), (100, 90)),
    "statsmodels": Rival("the paper's sampler, statsmodels", plain_gibbs, (400, 60), (100, 90)),
}
