"""What was read from a log, and what was dropped."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Report:
    """Prints as a few lines. `dropped` counts the rows for each reason, and `rows` is their sum with `used`."""

    file: str
    format: str
    columns: dict[str, str]
    rows: int
    used: int
    dropped: dict[str, int]
    actors: int
    windows: int
    empty_windows: int
    window: str | None
    closed: str
    first: str
    last: str
    edges: int
    density: float
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        """The same in the types of JSON."""
        return asdict(self)

    def __repr__(self) -> str:
        width = f"of width {self.window}, closed on the {self.closed}" if self.window else "one for each stamp"
        dropped = "; ".join(f"{count:,} {reason}" for reason, count in self.dropped.items())
        lines = {
            "Read": f"{self.file}: {self.format}",
            "Columns": ", ".join(f"{role} in {column}" for role, column in self.columns.items()),
            "Rows": f"{self.used:,} used of {self.rows:,}",
            "Dropped": dropped or "nothing",
            "Actors": f"{self.actors:,}",
            "Windows": f"{self.windows:,}, {width}; {self.empty_windows:,} without a contact",
            "Times": f"{self.first} to {self.last}",
            "Edges": f"{self.edges:,}, a density of {100 * self.density:.3g}%",
        }
        return "\n".join(
            f"{name:<9}{text}" for name, text in [*lines.items(), *(("Note", note) for note in self.notes)]
        )
