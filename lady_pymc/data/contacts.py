"""From a contact log to a network."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from lady_pymc.data.assembly import assemble
from lady_pymc.data.log import Log, read_log
from lady_pymc.data.plan import Plan
from lady_pymc.data.stamps import Spelling
from lady_pymc.network.dynamic_network import DynamicNetwork


def read_contacts(
    source: Any,
    window: Any = None,
    start: Any = None,
    end: Any = None,
    closed: str = "left",
    columns: Any = None,
    actors: Any = None,
    attributes: Any = None,
    drop_empty: bool = False,
    *,
    directed: bool = False,
    counts: bool = False,
    slots: int | None = None,
    presence: Any = None,
    not_recorded: Any = None,
    impossible: Any = None,
    like: DynamicNetwork | None = None,
    time_format: str | None = None,
    day_first: bool | None = None,
    time_zone: Any = None,
    stamp_unit: str | None = None,
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> DynamicNetwork:
    """Cut a log of contacts into windows. The result's `report` says what was read and what was dropped.

    The file's format is detected. Where it is ambiguous, a ValueError names the option that settles it.

    Args:
        source: A DataFrame, or a path or open file: delimited text (also compressed or archived), a workbook or
            Parquet.
        window: A number, or a duration such as "10min". None makes a window of each distinct stamp.
        start: Where the first window starts. By default, at the first contact.
        end: Where the last window ends. By default, after the last contact.
        closed: The end, "left" or "right", that belongs to a window. A window is labelled by its start.
        columns: A name or a position from 0 for some of the roles "time", "source", "target", "end", "duration" and
            "count".
        actors: Keep these, in this order: ids, a file of them, or "attributes" for all in that table. By default, all
            who have a contact in the range, sorted.
        attributes: A table with a column of ids, or a DataFrame indexed by them.
        drop_empty: Leave out the windows that have no contact.
        directed: Whether a contact goes from the source to the target.
        counts: Keep the number of contacts in a window.
        slots: With `counts`, the most contacts that a pair can have in a window.
        presence: Rows of (actor, start, end), or "contacts" for each actor's first to last contact. Outside its rows an
            actor is not observed; one with no row is present throughout.
        not_recorded: Rows of (start, end). The windows that they cover are not observed.
        impossible: Pairs of actors who cannot meet.
        like: An earlier network. Read the windows that follow it, with its settings and actors, for `update`.
        time_format: How dates are written, in the codes of `strptime`.
        day_first: Whether 01/02/2024 is in February.
        time_zone: The zone of dates that have none, and in which all dates are shown.
        stamp_unit: Make dates of numbers: Unix time in "s", "ms", "us" or "ns", or a spreadsheet's days with "excel".
        header: Whether the log names its columns.
        separator: What stands between the log's columns.
        sheet: The log's sheet in a workbook, or its name in an archive.
        decimal: The decimal mark.
        encoding: The text's encoding.
    """
    return DynamicNetwork._of(assemble(*parse_request(locals())))


def parse_request(arguments: Mapping[str, Any]) -> tuple[Log, Plan]:
    """Check all the arguments of `read_contacts`, and read the log that they name."""

    def chosen(kind: Any) -> dict[str, Any]:
        return {field.name: arguments[field.name] for field in fields(kind)}

    like = arguments["like"]
    if like is not None and not isinstance(like, DynamicNetwork):
        raise TypeError(f"like= must be a DynamicNetwork, not {type(like).__name__}.")
    plan = replace(Plan(**chosen(Plan)), like=None if like is None else like._parts).checked()
    spelling = chosen(Spelling)
    if like is not None:
        habits = like._parts.habits
        usual = {
            "day_first": habits.day_first,
            "stamp_unit": habits.stamp_unit,
            "time_zone": getattr(like.times, "tz", None),
        }
        spelling |= {name: value for name, value in usual.items() if spelling[name] is None}
    file = {name: arguments[name] for name in ("header", "separator", "encoding", "sheet")}
    return read_log(arguments["source"], arguments["columns"], Spelling(**spelling), counts=plan.counts, **file), plan
