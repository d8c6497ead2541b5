"""All that a network holds, and its stored form."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lady_pymc._util.encoding import decode_json, encode_json
from lady_pymc.network import storage
from lady_pymc.network.report import Report
from lady_pymc.network.ties import Ties


@dataclass(frozen=True)
class Habits:
    """How a network's log was read, so that later logs can be read in the same way."""

    chosen_actors: bool = False
    drop_empty: bool = False
    day_first: bool | None = None
    stamp_unit: str | None = None


@dataclass(frozen=True, eq=False)
class Parts:
    """The values are already checked."""

    ties: Ties
    times: pd.Index
    attributes: pd.DataFrame
    counts: bool
    window: float | pd.Timedelta | None = None
    closed: str = "left"
    slots: int | None = None
    report: Report | None = None
    habits: Habits = Habits()

    def take_windows(self, windows: np.ndarray) -> "Parts":
        """The given windows, in the given order."""
        return replace(self, ties=self.ties.take_windows(windows), times=self.times[windows])

    def in_time_order(self) -> "Parts":
        """The windows sorted by time."""
        return self if self.times.is_monotonic_increasing else self.take_windows(self.times.argsort(kind="stable"))

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Flat arrays of 32-bit integers. Only `network_report` depends on the file that the data came from."""
        labels = {
            "format": storage.FORMAT,
            "directed": self.ties.directed,
            "counts": self.counts,
            "times": storage.encode_values(self.times),
            "actors": storage.encode_values(self.attributes.index),
            "attributes": {name: storage.encode_values(column) for name, column in self.attributes.items()},
            "window": self.window.isoformat() if isinstance(self.window, pd.Timedelta) else self.window,
            "closed": self.closed,
            "slots": self.slots,
        }
        reading = {"report": self.report and self.report.to_dict(), "habits": asdict(self.habits)}
        return {
            "network_labels": encode_json(labels),
            "network_report": encode_json(reading),
            **storage.encode_ties(self.ties),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[Any, Any]) -> "Parts":
        """The inverse of `to_arrays`."""
        if "network_labels" not in arrays:
            raise ValueError("These arrays hold no network: they were not made by DynamicNetwork.to_arrays.")
        labels = decode_json(arrays["network_labels"])
        if labels["format"] > storage.FORMAT:
            raise ValueError(f"The network was stored in format {labels['format']}. Upgrade lady-pymc to read it.")
        times = storage.decode_values(labels["times"]).rename("time")
        actors = storage.decode_values(labels["actors"]).rename("actor")
        columns = {name: storage.decode_values(column) for name, column in labels["attributes"].items()}
        reading = ("network_report" in arrays and decode_json(arrays["network_report"])) or {}
        return cls(
            storage.decode_ties(arrays, len(times), len(actors), labels["directed"]),
            times,
            pd.DataFrame(columns or None, index=actors),
            labels["counts"],
            pd.Timedelta(labels["window"]) if isinstance(labels["window"], str) else labels["window"],
            labels["closed"],
            labels["slots"],
            Report(**reading["report"]) if reading.get("report") else None,
            Habits(**reading.get("habits", {})),
        )
