"""A small run that the tests of `fit` share, also as a script for those that kill it."""

import sys

import numpy as np

import lady_pymc as lady
from lady_pymc.engines.mcmc import checkpoint
from lady_pymc.engines.mcmc import scheduling as chains

QUIET = {"progressbar": False, "compute_convergence_checks": False}
#: Long enough a warm-up for the search for modes to begin.
RUN = {"n_dims": 2, "tune": 120, "draws": 150, "thin": 2, "chains": 2, "random_seed": 5, **QUIET}


def small_network(seed=0):
    return lady.DynamicNetwork(lady.datasets.regimes(seed).to_numpy()[12:24, ::3, ::3])


def assert_same_draws(found, expected, n_draws=None):
    for group in ("posterior", "sample_stats"):
        assert set(found[group].data_vars) == set(expected[group].data_vars)
        for name, values in expected[group].data_vars.items():
            np.testing.assert_array_equal(found[group][name].values, values.values[:, :n_draws], err_msg=name)


if __name__ == "__main__":
    # Save after every few sweeps, say how far the chains are, and wait there for the test's signal.
    chains.LOCAL_TURN, checkpoint.SECONDS_BETWEEN_SAVES = 0.02, 0.0
    note, folder, stop_at = checkpoint.Checkpoint.note, sys.argv[1], int(sys.argv[2])
    reached = {}

    def noting(self, number, chain, draws, **options):
        waiting = min(reached.get(c, 0) for c in range(RUN["chains"])) < stop_at
        note(self, number, chain, draws, **options)
        reached[number] = chain.sweeps
        if waiting and min(reached.get(c, 0) for c in range(RUN["chains"])) >= stop_at:
            print("reached", flush=True)
            sys.stdin.readline()

    checkpoint.Checkpoint.note = noting
    lady.save(lady.fit(small_network(), checkpoint=folder, cores=1, **RUN), folder + ".nc")
