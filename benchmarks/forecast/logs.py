"""The real logs that forecasts are scored on, and their origins."""

import warnings

import numpy as np

import lady_pymc as lady
from benchmarks.common import data_file

NAMES = {
    "school": "school, day 1",
    "workplace": "workplace",
    "ht2009": "ht2009",
    "school-2": "school, day 2",
    "sfhh": "SFHH, every third actor",
    "high-school": "high school, every third actor",
}
# name: (log, attributes, window, start, one actor in so many)
FILES = {
    "ht2009": ("ht2009_contact_list.dat.gz", None, 1800, 0, 1),
    "sfhh": ("SFHH_tij.dat.gz", None, 1200, 32_400, 3),
    "high-school": ("HighSchool2013_proximity_net.csv.gz", "HighSchool2013_metadata.txt", 1200, 1_385_982_000, 3),
}
NIGHT = 4 * 3600


def load(name: str, *, drop_empty: bool = True) -> lady.DynamicNetwork:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the reader suggests dropping the nights
        if name in FILES:
            log, people, window, start, every = FILES[name]
            net = lady.read_contacts(
                data_file(log), window, start, closed="right", attributes=people and data_file(people)
            ).isel(actor=slice(None, None, every))
        elif name == "workplace":
            net = lady.datasets.workplace()
        else:
            net = lady.datasets.primary_school(day=2 if name == "school-2" else 1)
    return net.isel(time=_busy(net)) if drop_empty else net


def origins(name: str, net: lady.DynamicNetwork) -> range:
    """From the tenth window on for a school day, and otherwise the last 30."""
    return range(10 if name.startswith("school") else net.n_times - 30, net.n_times)


def mornings(net: lady.DynamicNetwork) -> list[int]:
    """The windows with the first contacts after a night."""
    busy = _busy(net)
    return busy[1:][np.diff(net.times[busy]) > NIGHT].tolist()


def _busy(net: lady.DynamicNetwork) -> np.ndarray:
    return np.flatnonzero(net.dyad_values()[0].any(axis=1))
