"""Running chains side by side, in threads or on any executor."""

import os
import signal
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import pymc as pm

from lady_pymc._util.arguments import check_executor, generator, whole_number
from lady_pymc._util.progress import progress_bar
from lady_pymc.compat import Result
from lady_pymc.engines.mcmc.chain import Chain, Sampler, Schedule, advance
from lady_pymc.engines.mcmc.checkpoint import Checkpoint
from lady_pymc.engines.trace import StoredTrace, Trace

# Chains take turns of this many seconds, so that all have come about as far whenever the run stops.
LOCAL_TURN = 1.0
REMOTE_TURN = 15.0  # longer, since each turn sends the model


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the chains. `result` has the draws that all had reached, or is None if there are none."""

    def __init__(self, result: Result | None) -> None:
        super().__init__()
        self.result = result


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def sample_chains(
    models: Sequence[pm.Model],
    starts: Sequence[Mapping[str, Any]] | None,
    schedule: Schedule,
    *,
    random_seed: Any = None,
    cores: int | None = None,
    progressbar: bool = False,
    method: str = "auto",
    polya_gamma: str = "native",
    executor: Executor | None = None,
    checkpoint: Checkpoint | None = None,
    store: str | os.PathLike[str] | None = None,
) -> Result:
    """Run a chain on each of `models`, which `compose` made and which differ at most in their priors.

    `starts` has each chain's initial values by variable name, untransformed. Ctrl-C raises `Interrupted`.
    """
    began = time.monotonic()
    cores = available_cores() if cores is None else whole_number("cores", cores, 1)
    check_executor(executor)
    threads = max(1, cores // len(models)) if executor is None else 1
    by_model = {m: Sampler(m, method=method, polya_gamma=polya_gamma, threads=threads) for m in dict.fromkeys(models)}
    samplers, rng = [by_model[model] for model in models], generator(random_seed)
    chains = [sampler.start(rng, starts[c] if starts else None) for c, sampler in enumerate(samplers)]
    layout = samplers[0], chains[0], len(chains), schedule
    trace = (
        Trace(*layout)
        if store is None
        else StoredTrace(store, *layout, replace=bool(checkpoint and checkpoint.resumes))
    )
    for number in range(len(chains)):
        if checkpoint is not None and (saved := checkpoint.chain(number)) is not None:
            chains[number] = saved
            for first, draws in checkpoint.draws(number, saved, trace.names):
                trace.write(number, first, draws)

    with ExitStack() as stack:
        stop = stack.enter_context(_catching_ctrl_c())
        bar = stack.enter_context(progress_bar(progressbar))
        task = bar.add_task("Sampling", total=len(chains) * schedule.sweeps, completed=sum(c.sweeps for c in chains))
        pool, turn = executor, REMOTE_TURN
        if pool is None:
            pool, turn = ThreadPoolExecutor(min(cores, len(chains))), LOCAL_TURN
            stack.callback(pool.shutdown, wait=False, cancel_futures=True)
        for number, chain, draws in _turns(pool, turn, samplers, list(chains), schedule, stop):
            trace.write(number, schedule.kept(chains[number].sweeps), draws)
            if checkpoint is not None:
                checkpoint.note(number, chain, draws, flush=chain.sweeps == schedule.sweeps)
            bar.advance(task, chain.sweeps - chains[number].sweeps)
            chains[number] = chain
        if checkpoint is not None and stop.is_set():
            for number, chain in enumerate(chains):
                checkpoint.note(number, chain, {}, flush=True)

    n_draws = min(schedule.kept(chain.sweeps) for chain in chains)
    attrs = {"sampling_time": time.monotonic() - began}
    if stop.is_set():
        raise Interrupted(trace.result(n_draws, {**attrs, "interrupted": 1}) if n_draws else None)
    return trace.result(n_draws, attrs)


def _turns(
    pool: Executor, seconds: float, samplers: list[Sampler], chains: list[Chain], schedule: Schedule, stop: Any
) -> Iterator[tuple[int, Chain, dict[str, np.ndarray]]]:
    """Each finished turn: the chain's number, its new state and its new draws."""
    running: dict[Future[Any], int] = {}

    def submit(number: int, chain: Chain) -> None:
        if chain.sweeps < schedule.sweeps:
            running[pool.submit(advance, samplers[number], chain, schedule, seconds)] = number

    try:
        for number, chain in enumerate(chains):
            submit(number, chain)
        while running and not stop.is_set():
            for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                number, (chain, draws) = running.pop(future), future.result()
                submit(number, chain)
                yield number, chain, draws
    finally:
        for future in running:
            future.cancel()


@contextmanager
def _catching_ctrl_c() -> Iterator[threading.Event]:
    """Turn the first Ctrl-C into an event, so that it never lands in the middle of the bookkeeping."""
    stop = threading.Event()
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or usual is not signal.default_int_handler:
        yield stop
        return

    def handle(*_: Any) -> None:
        signal.signal(signal.SIGINT, usual)
        stop.set()

    signal.signal(signal.SIGINT, handle)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, usual)
