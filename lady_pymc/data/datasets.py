"""Networks to try the model on."""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lady_pymc._util.arguments import generator
from lady_pymc._util.types import Seed
from lady_pymc.data.contacts import read_contacts
from lady_pymc.network.dynamic_network import DynamicNetwork

__all__ = ["primary_school", "regime_probabilities", "regimes", "workplace"]

_SITE = "https://sociopatterns.org/assets/data/"
_SHA256 = {
    "primaryschool.csv.gz": "5c93d9f5a61ad44b3c90fb5146d42345ae86dd44d77bc5da2461989d3d547fc9",
    "primaryschool_metadata.txt": "92844d1206ba38825d6ca801563cfc5c0f1c993f3efd012012c21aceaeff4329",
    "workplace_InVS_metadata.txt": "4a62b35fa54376b29425731e1a13e73138f09e3c8ff6b04823103e20a99af8f0",
    "workplace_InVS_tij.dat.zip": "bf818f7e819864e134c90ed82f2cda6ca9d9548d43fe4d05002ac068c91258c0",
}
_SCHOOL_CREDIT = (
    "Primary school data: SocioPatterns (www.sociopatterns.org), CC BY-NC-SA 3.0. Please cite "
    "Stehlé et al., PLoS ONE 6(8) e23176 (2011) and Gemmetto et al., BMC Infect. Dis. 14:695 (2014)."
)
_WORKPLACE_CREDIT = (
    "Workplace data: SocioPatterns (www.sociopatterns.org), CC0. "
    "Please cite Génois et al., Network Science 3, 326 (2015)."
)
_SCHOOL_DAYS = {1: (31_200, 61_800), 2: (117_600, 147_600)}
_CLASSES = ("1A", "2B", "3A", "4B", "5B")
_TEACHERS = (1521, 1650, 1746, 1753, 1824)
_SENSOR_SECONDS = 20

# (regime, number of steps)
_SCHEDULE = ((1, 8), (3, 4), (1, 4), (2, 4), (4, 6), (2, 4), (1, 7), (3, 4), (5, 4), (4, 5))


def primary_school(day: int = 1, *, counts: bool = False) -> DynamicNetwork:
    """Face-to-face contacts of five classes and their teachers on day 1 or 2: 120 actors, in windows of 10 minutes.

    The actors reconstruct those of Durante and Dunson (2016), and have the attributes `class` and `gender`, which is
    "Unknown" for six. Times are seconds. With `counts=True` a value is the number of 20-second slots with a contact,
    out of 30.

    The files are read from the folder that `LADY_DATA` names, or else downloaded once. Their citation is printed
    on standard error.

    Examples:
        >>> lady.datasets.primary_school(day=1)
        <DynamicNetwork: 120 actors, 51 windows from 31200 to 61200, 8,237 edges>
    """
    if day not in _SCHOOL_DAYS:
        raise ValueError(f"The school was observed on two days: day must be 1 or 2, not {day!r}.")
    log, people = _fetch("primaryschool.csv.gz"), _table("primaryschool_metadata.txt", "class", "gender")
    print(_SCHOOL_CREDIT, file=sys.stderr)
    rows = pd.read_csv(log, sep="\t", names=["t", "i", "j"], usecols=range(3))
    first_day = rows.loc[rows["t"] < 86_400, ["i", "j"]]
    pupils = people[people["class"].isin(_CLASSES) & people.index.isin(np.unique(first_day))]
    actors = [*pupils.sort_values(["class", "id"]).index, *_TEACHERS]
    start, end = _SCHOOL_DAYS[day]
    slots = 600 // _SENSOR_SECONDS if counts else None
    return read_contacts(rows, 600, start, end, "right", actors=actors, attributes=people, counts=counts, slots=slots)


def workplace(*, drop_empty: bool = False, counts: bool = False) -> DynamicNetwork:
    """Face-to-face contacts in an office over two weeks: 92 actors, in 275 windows of an hour.

    The actors have the attribute `department`. Times are seconds. `drop_empty=True` leaves out the 167 windows
    without a contact, which are mostly nights and the weekend. With `counts=True` a value is the number of
    20-second slots with a contact, out of 180.

    The files are read from the folder that `LADY_DATA` names, or else downloaded once. Their citation is printed
    on standard error.

    Examples:
        >>> lady.datasets.workplace(drop_empty=True).n_times
        108
    """
    log, people = _fetch("workplace_InVS_tij.dat.zip"), _table("workplace_InVS_metadata.txt", "department")
    print(_WORKPLACE_CREDIT, file=sys.stderr)
    slots = 3600 // _SENSOR_SECONDS if counts else None
    return read_contacts(
        log, 3600, 28_800, closed="right", attributes=people, drop_empty=drop_empty, counts=counts, slots=slots
    )


def regimes(random_seed: Seed = None) -> DynamicNetwork:
    """The simulation of Durante and Dunson (2016): 30 actors who switch among five regimes over 50 times.

    The actors have the attributes `class` and `gender`. The edges are drawn from `regime_probabilities()`.

    Examples:
        >>> lady.datasets.regimes(random_seed=0).to_numpy().shape
        (50, 30, 30)
    """
    truth = regime_probabilities()
    upper = np.triu(generator(random_seed).random(truth.shape) < truth.values, 1)
    return DynamicNetwork(upper | upper.swapaxes(1, 2), truth["time"], truth["actor"], _pupils())


def regime_probabilities() -> xr.DataArray:
    """The true edge probabilities of `regimes`: (time, actor, partner), NaN on the diagonal.

    The coordinate `regime` numbers each time's regime. The levels are a reconstruction from the paper's text.

    Examples:
        >>> lady.datasets.regime_probabilities().sel(time=0, actor=1, partner=2).item()
        0.8
    """
    pupils = _pupils()
    actor = pupils.index.to_numpy()

    def same(group: np.ndarray) -> np.ndarray:
        return group[:, None] == group

    def either(chosen: list[int]) -> np.ndarray:
        return np.isin(actor, chosen)[:, None] | np.isin(actor, chosen)

    same_class = same(pupils["class"].to_numpy())
    levels = {1: np.where(same_class, 0.8, 0.02), 2: np.where(same(pupils["gender"].to_numpy()), 0.8, 0.05)}
    levels[3] = np.where(~same_class & (np.maximum.outer(actor, actor) <= 20), 0.5, levels[1])
    levels[5] = np.where(either([1, 4, 10, 12]), 0.01, np.where(same(actor <= 15), 0.8, 0.02))
    levels[4] = np.where(either([16, 20, 26, 28]), 0.01, levels[5])
    order = [regime for regime, steps in _SCHEDULE for _ in range(steps)]
    return xr.DataArray(
        np.where(same(actor), np.nan, [levels[regime] for regime in order]),
        dims=("time", "actor", "partner"),
        coords={"time": np.linspace(0, 15, len(order)), "actor": actor, "partner": actor, "regime": ("time", order)},
        name="probability",
    )


def _pupils() -> pd.DataFrame:
    actor = np.arange(1, 31)
    male = (actor <= 5) | ((actor >= 16) & (actor <= 25))
    columns = {"class": np.repeat(["A", "B", "C"], 10), "gender": np.where(male, "M", "F")}
    return pd.DataFrame(columns, index=pd.Index(actor, name="actor"))


def _table(name: str, *columns: str) -> pd.DataFrame:
    return pd.read_csv(_fetch(name), sep="\t", names=["id", *columns], index_col="id")


def _fetch(name: str) -> Path:
    """A published file, checked against its checksum."""
    import pooch

    if folder := os.environ.get("LADY_DATA"):
        path = Path(folder).expanduser() / name
        cure = f"Put {_SITE}{name} there, or unset LADY_DATA to have it downloaded."
        if not path.is_file():
            raise FileNotFoundError(f"LADY_DATA is {folder}, which has no {name}. {cure}")
        if pooch.file_hash(path) != _SHA256[name]:
            raise ValueError(f"{path} is not the published file: its checksum differs. {cure}")
        return path
    cure = "Download it by hand into a folder, and set LADY_DATA to that folder."
    try:
        return Path(pooch.retrieve(_SITE + name, _SHA256[name], name, pooch.os_cache("lady-pymc")))
    except OSError as error:
        raise OSError(f"Could not download {_SITE}{name} ({type(error).__name__}). {cure}") from error
    except ValueError as error:
        raise ValueError(f"The download of {_SITE}{name} has the wrong checksum, and was deleted. {cure}") from error
