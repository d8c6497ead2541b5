"""The cost of a Gibbs sweep on the school data, against the time that `polyagamma` alone needs for its draws.

python -m benchmarks.sweep
"""

import time
from collections.abc import Callable

import numpy as np
from polyagamma import random_polyagamma

import lady_pymc as lady
from benchmarks.common import figure, machine, table
from lady_pymc.engines.mcmc.chain import Sampler, Schedule, advance
from lady_pymc.kernels import polya_gamma

WARM_UP, REPEATS = 200, 40


def main() -> None:
    net, rng = lady.datasets.primary_school(), np.random.default_rng(0)
    model = lady.build_model(net, 4)
    gibbs, library = Sampler(model, method="gibbs"), Sampler(model, method="gibbs", polya_gamma="library")
    chain, draws = advance(gibbs, gibbs.start(rng), Schedule(draws=1, tune=WARM_UP), np.inf)
    first, second = np.triu_indices(net.n_actors, 1)
    baseline, position = draws["baseline"][0], draws["position"][0]
    logits = (baseline[:, None] + (position[:, first] * position[:, second]).sum(axis=-1)).ravel()
    shapes = np.ones(len(logits))

    def sweep(sampler: Sampler) -> None:
        point = chain.point
        for step in sampler.steps:
            point, _ = step.step(point)

    jobs: dict[str, Callable[[], object]] = {
        f"`polyagamma` alone, {len(logits):,} draws": lambda: random_polyagamma(1, logits, random_state=rng),
        "our kernel alone, the same draws": lambda: polya_gamma.draw(shapes, logits, rng),
        'a whole sweep of `method="gibbs"`, variances included': lambda: sweep(gibbs),
        'the same with `polya_gamma="library"`': lambda: sweep(library),
    }
    seconds = np.empty((REPEATS, len(jobs)))
    for repeat in range(REPEATS):  # in turns, so that a busy machine slows all alike
        for number, job in enumerate(jobs.values()):
            began = time.thread_time()
            job()
            seconds[repeat, number] = time.thread_time() - began
    medians = np.median(seconds, axis=0)
    rows = [(name, figure(1000 * took), f"{took / medians[0]:.2f}") for name, took in zip(jobs, medians, strict=True)]
    text = f"{table(['on one core', 'ms', 'ratio'], rows)}\n\nMedians of {REPEATS} runs. {machine()}."
    print(text)


if __name__ == "__main__":
    main()
