"""Running chains side by side, in threads or on any executor."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from math import inf

import numpy as np
from rich.progress import Progress

from lady_pymc._util.arguments import generator, whole_number
from lady_pymc._util.progress import progress_bar
from lady_pymc.compat import Result
from lady_pymc.engines.clock import Clock
from lady_pymc.engines.mcmc.chain import Chain, Sampler, Schedule, advance
from lady_pymc.engines.mcmc.checkpoint import Checkpoint, identity
from lady_pymc.engines.mcmc.lengths import check_can_converge, run_to_the_end
from lady_pymc.engines.monitor import Monitor, distance
from lady_pymc.engines.run import Arrays, Interrupted, Run
from lady_pymc.engines.trace import StoredTrace, Trace, require_room
from lady_pymc.model.build import Specification
from lady_pymc.model.graph.symbolic import shape_of

# Chains take turns of this many seconds, so that all have come about as far whenever the run stops.
LOCAL_TURN = 1.0
REMOTE_TURN = 15.0  # longer, since each turn sends the model
SHORTEST_TURN = 0.02


def sample_chains(
    models: Sequence[Specification], run: Run, starts: Sequence[Mapping[str, np.ndarray]] | None = None
) -> Result:
    """The engine that runs the registered steps."""
    clock, cores, executor = Clock(run.time_limit), run.n_cores, run.executor
    if run.store is None:  # the trace asks again, but only after the samplers have laid out all pairs
        n_values = sum(np.prod(shape_of(rv)) for rv in models[0].graph.free_RVs)
        require_room((len(models), whole_number("draws", run.draws, 1)), 8.0 * n_values)
    threads = max(1, cores // len(models)) if executor is None else 1
    by_model = {
        model: Sampler(model.graph, method=run.method, polya_gamma=run.polya_gamma, threads=threads)
        for model in dict.fromkeys(models)
    }
    samplers, rng = [by_model[model] for model in models], generator(run.random_seed)
    tune, thin = samplers[0].lengths
    schedule = Schedule(run.draws, tune if run.tune is None else run.tune, thin if run.thin is None else run.thin)
    if run.until_converged:
        check_can_converge(len(models), schedule)
    checkpoint = None if run.checkpoint is None else Checkpoint(run.checkpoint, identity(models, run), schedule)
    states = [sampler.start(rng, starts[c] if starts else None) for c, sampler in enumerate(samplers)]
    examples = {"posterior": samplers[0].points.record(states[0].point), "sample_stats": samplers[0].statistics()}
    layout = models[0].graph, examples, (len(states), schedule.draws), {"method": run.method}
    resumes = checkpoint is not None and checkpoint.resumes
    trace = Trace(*layout) if run.store is None else StoredTrace(run.store, *layout, replace=resumes)

    with ExitStack() as stack:
        stop = stack.enter_context(_catching_ctrl_c())
        bar = stack.enter_context(progress_bar(run.progressbar))
        if run.time_limit is not None:
            stack.enter_context(clock.noticing_compilation())
        if (pool := executor) is None:
            pool = ThreadPoolExecutor(min(cores, len(states)))
            stack.callback(pool.shutdown, wait=False, cancel_futures=True)
        chains = Chains(run, samplers, states, schedule, trace, checkpoint, clock, pool, bar, stop)
        ending = run_to_the_end(chains, run)
        chains.save()

    n_draws, schedule = chains.n_draws, chains.schedule
    attrs = {"tuning_steps": schedule.tune + schedule.skipped, "thin": schedule.thin, "sampling_time": clock.elapsed}
    if stop.is_set():
        raise Interrupted(trace.result(n_draws, {**attrs, "interrupted": 1}) if n_draws else None)
    return trace.result(n_draws, {**attrs, **ending})


@dataclass
class Chains:
    """A run's chains, with all that follows them: the trace, the checkpoint and the progress bar."""

    _run: Run
    _samplers: list[Sampler]
    _states: list[Chain]
    schedule: Schedule
    _trace: Trace
    _checkpoint: Checkpoint | None
    clock: Clock
    _pool: Executor
    _bar: Progress
    _stop: threading.Event

    def __post_init__(self) -> None:
        self.shortened = False
        self._monitor = Monitor(self._trace, self.clock)
        self._task = self._bar.add_task("Sampling")
        self._marks: list[tuple[float, int]] = []  # after each turn, the seconds worked and the sweeps made
        if self._checkpoint is not None:
            self._states = [self._checkpoint.chain(number) or new for number, new in enumerate(self._states)]
            self._restore()
            while self._run.until_converged and any(chain.sweeps > self.schedule.sweeps for chain in self._states):
                self.lengthen()

    @property
    def sweeps(self) -> int:
        """Those that every chain has made."""
        return min(chain.sweeps for chain in self._states)

    @property
    def n_draws(self) -> int:
        return self.schedule.kept(self.sweeps)

    @property
    def stopped(self) -> bool:
        return self._stop.is_set()

    @property
    def resumable(self) -> bool:
        return self._checkpoint is not None

    def affordable(self) -> float:
        """The sweeps that each chain can make in the time left, at the recent pace. Infinite until that is known."""
        if (seconds := self._seconds(0.0)) <= 0:
            return 0.0
        timed = self._marks[len(self._states) - 1 :]  # the first turns prepare
        recent = timed[-max(len(timed) // 4, 2 * len(self._states)) - 1 :]
        if len(recent) < 2 or recent[-1][0] <= recent[0][0]:
            return inf
        pace = (recent[-1][1] - recent[0][1]) / (recent[-1][0] - recent[0][0])
        return pace * seconds / len(self._states)

    def sweep_to(self, sweeps: int, spare: float | None = 0.0) -> None:
        """Bring all chains to that sweep, or stop once only the share `spare` of the time is left. None never does."""
        run, usual = self._run, LOCAL_TURN if self._run.executor is None else REMOTE_TURN
        looks = run.time_limit is not None or (run.until_converged and run.progressbar)

        def turn() -> float | None:
            # Turns shrink as the end nears, so that it finds all chains about equally far.
            left = self._seconds(spare)
            return min(usual, max(left / (2 * len(self._states)), SHORTEST_TURN)) if left > 0 else None

        done = sum(min(chain.sweeps, self.schedule.sweeps) for chain in self._states)
        total = len(self._states) * min(self.schedule.sweeps, self.sweeps + self.affordable())
        self._bar.update(self._task, completed=done, total=total)
        # Time that seemed up can come back, when it turns out to have gone into compiling.
        while self.sweeps < sweeps and not self.stopped and turn() is not None:
            turns = _turns(self._pool, turn, self._samplers, list(self._states), self.schedule, sweeps, self._stop)
            for number, chain, draws in turns:
                self._take(number, chain, draws)
                if looks and self.n_draws < self.schedule.draws and self._monitor.is_due(self.n_draws):
                    self._bar.update(self._task, description=distance(self._monitor.check(self.n_draws)))

    def check(self) -> str:
        """Diagnose the draws, say how far off they are, and return their status."""
        diagnosis = self._monitor.check(self.n_draws)
        self._bar.update(self._task, description=distance(diagnosis))
        if self._run.progressbar:
            line = f"After {self.sweeps:,} sweeps: {distance(diagnosis)}: {diagnosis.status}."
            self._bar.console.print(line, markup=False, highlight=False)
        return diagnosis.status

    def lengthen(self) -> None:
        """Begin the next round."""
        self.schedule, carried = self.schedule.longer()
        self._trace.keep(carried)
        self._restore()

    def shorten(self, tune: int, thin: int) -> None:
        """Go on from here with these lengths, and no draws yet. The checkpoint stays here, true to the full run."""
        if self.stopped:
            return
        self.save()
        self._states = [replace(chain, sweeps=self.sweeps) for chain in self._states]
        self.schedule, self._checkpoint, self.shortened = Schedule(self.schedule.draws, tune, thin), None, True

    def save(self) -> None:
        """Bring the checkpoint up to date. A chain at the end of its round has been saved already."""
        for number, chain in enumerate(self._states):
            if self._checkpoint is not None and chain.sweeps < self.schedule.sweeps:
                self._checkpoint.note(number, chain, {}, flush=True)

    def _seconds(self, spare: float | None) -> float:
        if spare is None or self._run.time_limit is None:
            return inf
        return self.clock.left - max(spare * self.clock.allowed, self._monitor.cost(self.n_draws))

    def _restore(self) -> None:
        if self._checkpoint is not None:
            self._checkpoint.schedule = self.schedule
            for number, chain in enumerate(self._states):
                for first, draws in self._checkpoint.draws(number, chain, self._trace.names):
                    self._trace.write(number, first, draws)

    def _take(self, number: int, chain: Chain, draws: Arrays) -> None:
        before, self._states[number] = self._states[number].sweeps, chain
        self._trace.write(number, self.schedule.kept(before), draws)
        if self._checkpoint is not None:
            self._checkpoint.note(number, chain, draws, flush=chain.sweeps == self.schedule.sweeps)
        self._bar.advance(self._task, chain.sweeps - before)
        self._marks.append((self.clock.worked, chain.sweeps - before + (self._marks[-1][1] if self._marks else 0)))


def _turns(
    pool: Executor,
    turn: Callable[[], float | None],
    samplers: list[Sampler],
    chains: list[Chain],
    schedule: Schedule,
    until: int,
    stop: threading.Event,
) -> Iterator[tuple[int, Chain, Arrays]]:
    """Each finished turn: the chain's number, its new state and its new draws.

    `turn` gives the seconds of the next turn, or None if there is to be none.
    """
    running: dict[Future[tuple[Chain, Arrays]], int] = {}

    def submit(number: int, chain: Chain) -> None:
        if chain.sweeps < until and (seconds := turn()) is not None:
            running[pool.submit(advance, samplers[number], chain, schedule, seconds, until)] = number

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
