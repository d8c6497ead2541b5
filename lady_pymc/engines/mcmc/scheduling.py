"""Running chains side by side, in threads or on any executor."""

import signal
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager

import numpy as np

from lady_pymc._util.arguments import generator
from lady_pymc._util.progress import progress_bar
from lady_pymc.compat import Result
from lady_pymc.engines.mcmc.chain import Chain, Sampler, Schedule, advance
from lady_pymc.engines.mcmc.checkpoint import Checkpoint, identity
from lady_pymc.engines.run import Arrays, Interrupted, Run
from lady_pymc.engines.trace import Attrs, StoredTrace, Trace
from lady_pymc.model.build import Specification
from lady_pymc.model.names import ACTOR

# Chains take turns of this many seconds, so that all have come about as far whenever the run stops.
LOCAL_TURN = 1.0
REMOTE_TURN = 15.0  # longer, since each turn sends the model
#: `tune` and `thin`. A model in which actors have no paths mixes much faster.
USUAL_LENGTHS, SHORT_LENGTHS = (1000, 8), (200, 1)


def sample_chains(
    models: Sequence[Specification], run: Run, starts: Sequence[Mapping[str, np.ndarray]] | None = None
) -> Result:
    """The engine that runs the registered steps."""
    began, cores, executor = time.monotonic(), run.n_cores, run.executor
    has_paths = any(ACTOR in process.dims for process in models[0].settings.processes().values())
    tune, thin = USUAL_LENGTHS if has_paths else SHORT_LENGTHS
    schedule = Schedule(run.draws, tune if run.tune is None else run.tune, thin if run.thin is None else run.thin)
    checkpoint = None if run.checkpoint is None else Checkpoint(run.checkpoint, identity(models, run), schedule)
    threads = max(1, cores // len(models)) if executor is None else 1
    by_model = {
        model: Sampler(model.graph, method=run.method, polya_gamma=run.polya_gamma, threads=threads)
        for model in dict.fromkeys(models)
    }
    samplers, rng = [by_model[model] for model in models], generator(run.random_seed)
    chains = [sampler.start(rng, starts[c] if starts else None) for c, sampler in enumerate(samplers)]
    examples = {"posterior": samplers[0].record(chains[0].point), "sample_stats": samplers[0].statistics()}
    lengths: Attrs = {"tuning_steps": schedule.tune, "thin": schedule.thin, "method": run.method}
    layout, resumes = (
        (models[0].graph, examples, (len(chains), schedule.draws), lengths),
        checkpoint and checkpoint.resumes,
    )
    trace = Trace(*layout) if run.store is None else StoredTrace(run.store, *layout, replace=bool(resumes))
    for number in range(len(chains)):
        if checkpoint is not None and (saved := checkpoint.chain(number)) is not None:
            chains[number] = saved
            for first, draws in checkpoint.draws(number, saved, trace.names):
                trace.write(number, first, draws)

    with ExitStack() as stack:
        stop = stack.enter_context(_catching_ctrl_c())
        bar = stack.enter_context(progress_bar(run.progressbar))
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
    pool: Executor,
    seconds: float,
    samplers: list[Sampler],
    chains: list[Chain],
    schedule: Schedule,
    stop: threading.Event,
) -> Iterator[tuple[int, Chain, dict[str, np.ndarray]]]:
    """Each finished turn: the chain's number, its new state and its new draws."""
    running: dict[Future[tuple[Chain, Arrays]], int] = {}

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

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        stop.set()

    signal.signal(signal.SIGINT, handle)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, usual)
