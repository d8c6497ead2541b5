"""From a contact log to a network."""

import ast
import os
import warnings
from contextlib import suppress
from dataclasses import fields, replace
from io import IOBase
from typing import Any

from lady_pymc._util.signatures import with_arguments_of
from lady_pymc.data.layouts.assembly import assemble
from lady_pymc.data.layouts.contact_log import Log, read_log
from lady_pymc.data.layouts.long_form import Doubt, Shape
from lady_pymc.data.layouts.plan import Plan
from lady_pymc.data.layouts.roles import given_roles
from lady_pymc.data.tables.table import FileOptions
from lady_pymc.data.times.spelling import Spelling
from lady_pymc.network.dynamic_network import DynamicNetwork


@with_arguments_of(Plan)
def read_contacts(plan: Plan) -> DynamicNetwork:
    """Cut a log of contacts into windows. The result's `report` says what was read and what was dropped.

    The file's format is detected. Where it is ambiguous, or looks like another layout, a ValueError names the option
    that settles it.

    Args:
        source: A DataFrame, or a path or open file: delimited text (also compressed or archived), a workbook,
            Parquet, Pajek or GraphML. A list of them is one log in parts, or a wave each if they have no time.
        window: A number, or a duration such as "10min" or "1 month". None makes a window of each distinct stamp.
        start: Where the first window starts. By default, at the first contact, or the start of its day or month.
        end: Where the last window ends. By default, after the last contact.
        closed: The end, "left" or "right", that belongs to a window. A window is labelled by its start.
        columns: A name or a position from 0 for some of the roles "time", "source", "target", "end", "duration",
            "count", "outcome", "group" and "layer", which is the kind of tie. A list gives several: an id in two
            columns, or a column for each friend.
        actors: Keep these, in this order: ids, a file of them, or "attributes" for all in that table. By default, all
            who have a contact in the range, sorted.
        attributes: A table with a column of ids, or a DataFrame indexed by them.
        drop_empty: Leave out the windows that have no contact.
        layout: What a row is: "contacts", "pairs" with an outcome, "nominations", "groups" or "matrices". By default
            contacts, after a look for signs of the others.
        threshold: In pairs and matrices, a tie is a value above this. By default 0, and negative values are refused.
        tie_codes: The values that are ties, in place of a threshold.
        missing_codes: The values that mean not observed, beside NA: 9 in RSiena's files.
        impossible_codes: The values that mean that there can be no tie: 10 in RSiena's files.
        nobody: The ids that stand for nobody, such as -1.
        split: What stands between several ids in one cell, such as ";".
        directed: Whether a contact goes from the source to the target.
        two_mode: Whether sources and targets are two kinds, such as people and places, whose ids may overlap.
        partner_attributes: With `two_mode`, the attributes of the targets.
        counts: Keep the number of contacts in a window.
        slots: With `counts`, the most contacts that a pair can have in a window.
        effort: With `counts`, the column that says how often each pair could have been seen together, or what
            `DynamicNetwork.with_effort` takes.
        presence: Rows of (actor, start, end), or "contacts" for each actor's first to last contact. Outside its rows an
            actor is not observed; one with no row is present throughout.
        not_recorded: Rows of (start, end). The windows that they cover are not observed.
        impossible: Pairs of actors who cannot meet.
        like: An earlier network. Read the windows that follow it, with its settings and actors, for `update`.
        end_included: Whether a spell's last year or day is part of it. By default it is not.
        waves: The names of the times in their order, such as ["autumn", "spring"]. They become 1, 2 and so on.
        time_format: How dates are written, in the codes of `strptime`.
        day_first: Whether 01/02/2024 is in February.
        time_zone: The zone of dates that have none, and in which all dates are shown.
        stamp_unit: Make dates of numbers: Unix time in "s", "ms", "us" or "ns", or a spreadsheet's days with "excel".
        header: Whether the log names its columns.
        separator: What stands between the log's columns.
        sheet: The log's sheet in a workbook, or its name in an archive.
        decimal: The decimal mark.
        encoding: The text's encoding.

    Examples:
        >>> log = pd.DataFrame({"time": [20, 40, 700], "source": ["Ann", "Bo", "Cy"], "target": ["Bo", "Cy", "Ann"]})
        >>> lady.read_contacts(log, window="10min", start=0)
        <DynamicNetwork: 3 actors, 2 windows from 0 to 600, 3 edges>
    """
    plan = plan.checked()
    effort = _effort_in_column(plan, plan.effort) if isinstance(plan.effort, str | int) else plan.effort
    net = DynamicNetwork._of(assemble(open_log(plan), plan))
    return net if effort is None else net.with_effort(effort)._changed(report=net.report)


def _effort_in_column(plan: Plan, column: str | int) -> DynamicNetwork:
    """The same table, read as pairs whose outcome is their effort."""
    if not plan.counts:
        raise ValueError("effort= is how often a pair could have been seen together, so it needs counts=True.")
    roles = {role: wanted for role, wanted in given_roles(plan.columns).items() if role != "count"}
    plain: dict[str, Any] = dict.fromkeys(("attributes", "actors", "slots", "presence", "not_recorded", "impossible"))
    again = replace(plan, layout="pairs", columns=roles | {"outcome": column}, **plain)
    place = plan.source.tell() if isinstance(plan.source, IOBase) else 0
    with warnings.catch_warnings(action="ignore"):
        effort = DynamicNetwork._of(assemble(open_log(again), again))
    if isinstance(plan.source, IOBase):
        plan.source.seek(place)
    return effort


def open_log(plan: Plan) -> Log:
    """Read the log of a checked plan. In doubt, find the options that would read it, and raise with the whole call."""
    try:
        return _read(plan)
    except Doubt as doubt:
        doubts = [doubt]
    with warnings.catch_warnings(action="ignore"):
        while len(doubts) < 5:
            options: dict[str, Any] = dict(doubts[-1].options)
            if "columns" in options or "layout" in options:
                options["columns"] = given_roles(plan.columns) | options.get("columns", {}) or None
            plan = replace(plan, **options)
            try:
                _read(plan)
                break
            except Doubt as doubt:
                doubts.append(doubt)
            except (ValueError, MemoryError):  # the call will say what else is wrong
                break
    insist = f" If that is not so, pass {doubts[0].otherwise}." if doubts[0].otherwise else ""
    causes = " ".join([doubts[0].cause + insist, *(doubt.cause for doubt in doubts[1:])])
    raise ValueError(f"{causes} This would read it:\n    {_call(plan)}")


def _read(plan: Plan) -> Log:
    """What the plan leaves open about the times is as in the earlier network."""
    file = FileOptions(plan.header, plan.separator, plan.encoding, plan.sheet)
    spelling = Spelling(
        plan.time_format, plan.day_first, plan.time_zone, plan.stamp_unit, plan.decimal, plan.waves, plan.end_included
    )
    if plan.earlier is not None:
        spelling = spelling.after(plan.earlier)
    shape = Shape(**{field.name: getattr(plan, field.name) for field in fields(Shape)}).checked()
    last = 0 if plan.earlier is None or plan.earlier.times.dtype.kind not in "if" else plan.earlier.times[-1].item()
    return read_log(plan.source, plan.columns, file, spelling, shape, last + 1)


def _call(plan: Plan) -> str:
    """A plan as the call that makes it. An argument that cannot be written out stands as its name."""

    def plain(value: object) -> object:
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    def written(value: object) -> str | None:
        with suppress(ValueError, SyntaxError):
            ast.literal_eval(text := repr(plain(value)))
            return text if len(text) < 2000 else None
        return None

    given = {
        field.name: getattr(plan, field.name)
        for field in fields(Plan)[1:]
        if getattr(plan, field.name) is not field.default
    }
    options = [
        f"{name}={written(value) or name}"
        for name, value in given.items()
        if written(value) != "'left'" or name != "closed"
    ]
    return f"lady.read_contacts({', '.join([written(plan.source) or 'log', *options])})"
