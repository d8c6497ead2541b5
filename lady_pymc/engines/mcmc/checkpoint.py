"""A folder from which a run resumes with the draws that it would have had.

It holds `run.json`, which says what run it belongs to; `chain-C.npz`, the state of chain C; and
`draws-C-N.npz`, that chain's draws from number N on, or `draws-C-N-round-R.npz` in a later round R.
Each file is replaced atomically, and draws are written before the state that counts them, so the folder
is whole at every moment. Nothing is pickled.
"""

import hashlib
import json
import time
import zipfile
from collections.abc import Iterator, Mapping, Sequence, Set
from pathlib import Path

import numpy as np

from lady_pymc._util.atomic import atomic_write
from lady_pymc._util.encoding import decode_json, encode_json
from lady_pymc._util.types import FilePath, Json
from lady_pymc.engines.mcmc.chain import SEGMENT_BYTES, Chain, Schedule
from lady_pymc.engines.run import Arrays, Run
from lady_pymc.model.build import Specification
from lady_pymc.model.options import ModelOptions, resolve
from lady_pymc.model.settings import Settings
from lady_pymc.network import DynamicNetwork

FORMAT = 1
SECONDS_BETWEEN_SAVES = 5.0


def _digest(arrays: Mapping[str, np.ndarray]) -> str:
    """A fingerprint of named arrays."""
    hashed = hashlib.sha256()
    for name in sorted(arrays):
        hashed.update(f"{name}{arrays[name].shape}".encode() + arrays[name].tobytes())
    return hashed.hexdigest()


def identity(models: Sequence[Specification], run: Run) -> dict[str, Json]:
    """All that decides the draws, but for their number."""
    data = {name: array for name, array in models[0].net.to_arrays().items() if name != "network_report"}
    return {
        "data": _digest(data),
        "model options": _digest(models[0].settings.to_arrays()),
        "random_seed": run.random_seed if isinstance(run.random_seed, int) else None,
        "chains": len(models),
        "method": run.method,
        "polya_gamma": run.polya_gamma,
    }


def settings_to_resume(
    path: FilePath | None, net: DynamicNetwork, n_dims: int | None, options: ModelOptions
) -> Settings:
    """The options resolved. A run that release 0.1 began at `path` goes on with that release's forecast preset."""
    settings = resolve(net, n_dims, **options)
    if path is None or options.get("preset") != "forecast":
        return settings
    try:
        found = json.loads((Path(path).expanduser() / "run.json").read_bytes())["model options"]
    except (OSError, ValueError, TypeError, KeyError):
        return settings  # the run is new, or `Checkpoint` says what is wrong, as it does if neither model matches
    is_same = found == _digest(settings.to_arrays())
    return settings if is_same else resolve(net, n_dims, **options | {"preset": "forecast-0.1"})


class Checkpoint:
    """The checkpoint at `path` of the run that `run` describes, in JSON values. `schedule` is its round."""

    def __init__(self, path: FilePath, run: dict[str, Json], schedule: Schedule) -> None:
        self._path, self.schedule = Path(path).expanduser(), schedule
        self._pending: dict[int, list[Arrays]] = {}
        self._saved_at: dict[int, float] = {}
        lengths = {"draws": schedule.draws, "tune": schedule.tune, "thin": schedule.thin}
        self._run = {"lady_checkpoint": FORMAT, **run, **lengths}
        self.resumes = (self._path / "run.json").exists()
        if self.resumes:
            self._check()
        elif self._path.exists() and (not self._path.is_dir() or any(self._path.glob("[!.]*"))):
            raise ValueError(f"{path} exists and is not a checkpoint. Give a new path: a checkpoint is a folder.")

    def _damaged(self, file: Path) -> ValueError:
        return ValueError(f"The checkpoint is damaged: {file} cannot be read. Delete {self._path} to start again.")

    def _check(self) -> None:
        try:
            found = dict(json.loads((self._path / "run.json").read_bytes()))
        except (ValueError, TypeError) as error:
            raise self._damaged(self._path / "run.json") from error
        if found.get("lady_checkpoint") != FORMAT:
            raise ValueError(f"{self._path} is not a checkpoint of this version of lady-pymc. Give a new path.")
        if differing := [key for key, value in self._run.items() if found.get(key) != value]:
            raise ValueError(
                f"The checkpoint {self._path} was made from other data or settings; these differ: "
                f"{', '.join(differing)}. Repeat the first call to resume it, or give a new path."
            )

    def _read(self, name: str) -> Arrays:
        try:
            with (self._path / name).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                return dict(arrays)
        except (OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile) as error:
            raise self._damaged(self._path / name) from error

    def _write(self, name: str, arrays: Arrays) -> None:
        if not (self._path / "run.json").exists():
            self._path.mkdir(parents=True, exist_ok=True)
            with atomic_write(self._path / "run.json") as file:
                file.write(json.dumps(self._run, indent=1).encode())
        with atomic_write(self._path / name) as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]

    def chain(self, number: int) -> Chain | None:
        """The saved state of a chain, if there is one."""
        name = f"chain-{number}.npz"
        if not (self._path / name).exists():
            return None
        arrays = self._read(name)
        try:
            head = decode_json(arrays["head"])
        except (KeyError, ValueError) as error:
            raise self._damaged(self._path / name) from error

        def under(prefix: str) -> Arrays:
            return {key.removeprefix(prefix): value for key, value in arrays.items() if key.startswith(prefix)}

        memories = [under(f"memory{step}.") for step in range(len(head["generators"]))]
        return Chain(head["sweeps"], under("point."), head["generators"], memories)

    def _draws_file(self, number: int, first: int) -> str:
        later = f"-round-{self.schedule.round}" if self.schedule.round > 1 else ""
        return f"draws-{number}-{first}{later}.npz"

    def draws(self, number: int, chain: Chain, names: Set[str]) -> Iterator[tuple[int, Arrays]]:
        """The round's saved draws of `names` in a chain, in pieces, each with the number of its first draw."""
        first = self.schedule.carried
        while first < self.schedule.kept(chain.sweeps):
            piece = self._read(self._draws_file(number, first))
            if piece.keys() != names or not _length(piece):
                raise self._damaged(self._path / self._draws_file(number, first))
            yield first, piece
            first += _length(piece)

    def note(self, number: int, chain: Chain, draws: Arrays, *, flush: bool = False) -> None:
        """Take a chain's new state and draws, and save them if it is time to."""
        pending = self._pending.setdefault(number, [])
        pending += [draws] if draws else []
        due = time.monotonic() > self._saved_at.get(number, -np.inf) + SECONDS_BETWEEN_SAVES
        if not (flush or due or sum(v.nbytes for piece in pending for v in piece.values()) > SEGMENT_BYTES):
            return
        if pending:
            joined = {name: np.concatenate([piece[name] for piece in pending]) for name in pending[0]}
            self._write(self._draws_file(number, self.schedule.kept(chain.sweeps) - _length(joined)), joined)
            pending.clear()
        head = encode_json({"sweeps": chain.sweeps, "generators": chain.generators}, dtype=np.uint8)
        arrays = {"head": head, **{f"point.{k}": v for k, v in chain.point.items()}}
        for step, memory in enumerate(chain.memories):
            arrays |= {f"memory{step}.{key}": value for key, value in memory.items()}
        self._write(f"chain-{number}.npz", arrays)
        self._saved_at[number] = time.monotonic()


def _length(draws: Arrays) -> int:
    return len(next(iter(draws.values())))
