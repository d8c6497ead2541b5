"""Damaged files of each layout, and odd times and numerals, must give a network or a clear error.

python -m benchmarks.fuzzing --minutes 10 --parser pairs

An error is clear if it is a ValueError or a MemoryError that a `raise` of ours made. Each other outcome is printed
once, with the input that gave it, and makes the exit code 1. The memory cap and the alarm need Linux.
"""

import argparse
import io
import random
import re
import resource
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from typing import Any

import lady_pymc as lady

GRAPHML = (
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="t" for="edge" attr.name="time" attr.type="int"/>'
    '<graph edgedefault="undirected"> / <node id="A"/> / <node id="B"/> / '
    '<edge source="A" target="B"><data key="t">1</data></edge> / </graph></graphml>'
)
#: For each parser, its samples with a slash between the lines, and their options.
SAMPLES: dict[str, list[tuple[str, dict[str, Any]]]] = {
    "contacts": [
        ("time,source,target,n / 1,A,B,1 / 2,B,C,3 / 4,A,C,0", {}),
        ("20 1 2 / 40 2 3 / 40 1 3 / 60 3 4 / 80 1 4", {"window": 20}),
        ('Ward / t;from;to / 1;A;"B|C" / 2;B;-1', {"split": "|", "nobody": -1}),
        ("h1,m1,h2,m2,hour / E,1,E,2,7 / F,1,F,2,8", {"columns": {"source": [0, 1], "target": [2, 3]}}),
    ],
    "pairs": [
        ("year,i,j,pact / 2001,A,B,1 / 2001,A,C,NA / 2001,B,C,0 / 2002,A,B,0", {"layout": "pairs"}),
        ("from,to,2001,2002 / A,B,0,2.5 / A,C,-1,0", {"layout": "pairs", "threshold": 0}),
        ("i,j,start,end,y / A,B,1,3,1 / B,C,2,,NA", {"layout": "pairs", "window": 1}),
    ],
    "nominations": [
        ("wave,id,friend1,friend2 / 1,1,2,3 / 1,2,99, / 2,3,1,2", {"layout": "nominations", "missing_codes": 99}),
        ("name,friends / A,B;C / B, / C,A", {"layout": "nominations", "split": ";"}),
    ],
    "groups": [
        ("day,id,group / 1,A,1 / 1,B,1 / 1,C,2 / 2,A,3 / 2,C,3", {"layout": "groups"}),
        ("day,ash,elm,fir / 1,1,1,0 / 2,0,1,1", {"layout": "groups"}),
        ("person,room,start,end / A,r,0,3 / B,r,1,2 / C,r,2,", {"layout": "groups", "window": 1}),
    ],
    "matrices": [
        (",A,B,C / A,0,1,0 / B,1,0,1 / C,0,1,0", {"layout": "matrices"}),
        ("0 1 9 / 1 0 10 / 0 1 0", {"layout": "matrices", "missing_codes": 9, "impossible_codes": 10}),
        ("wave,id,A,B / 1,A,0,1 / 1,B,1,0 / 2,A,0,0 / 2,B,1,0", {"layout": "matrices"}),
    ],
    "graphs": [('*Vertices 3 / 1 "A" [1-3] / 2 B / 3 C / *Edges / 1 2 1 [1-2] / 2 3 1 [3-*]', {}), (GRAPHML, {})],
    "times": [
        ("time,i,j / 2024-03-14T08:05+01:00,A,B / 2024-03-14T09:05:10.5Z,B,C", {"window": "1h"}),
        ("date;time;i;j / 14.03.2024;8:05 pm;A;B / 15.03.2024;9:10 am;B;C", {"window": "1D", "time_zone": "CET"}),
        ("date,i,j / 14 Mar 2024,A,B / 2 May 2024,B,C", {"window": "1 month"}),
        ("year,month,i,j / 2023,12,A,B / 2024,1,B,C", {}),
        ("wave,i,j / W1,A,B / W10,B,C", {}),
        ("wave,i,j / 2024Q1,A,B / 2024Q3,B,C", {}),
        ("i,j,start,end / A,B,2001,2002 / B,C,2003,", {"window": 1, "end_included": True}),
        ("start,duration,i,j / 1710403500000,20,A,B / 1710407100000,4000,B,C", {"window": "1h"}),
    ],
    "numerals": [
        ("time;i;j;count / 1.200,5;1;2;1.000 / 2,25;2;3;7", {"window": 100, "counts": True}),
        ("t,i,j / 1e3,007,7.0 / 2.5E+03,1.0e+01,7", {"window": 500}),
        ("t,i,j / 45365.25,1,2 / 45366.5,2,3", {"window": "1D", "stamp_unit": "excel"}),
    ],
}
PIECES = [
    *',;\t|"\n\r #%*[]-+.:/0119',
    "",
    "",
    "NA",
    "-1",
    "inf",
    "1e999",
    "1e18",
    "9" * 20,
    "9999",
    "0000",
    "é",
    "٣",
    "²",
]
PIECES += ["\0", "\xa0", "\ufeff", "time", "id", "group", "Total", "friend1", "2024-02-30", "1970-01-01", "25:61", "x"]
EXTRAS: list[dict[str, Any]] = [
    {},
    {},
    {},
    {"directed": True},
    {"counts": True},
    {"drop_empty": True},
    {"layout": None},
]
EXTRAS += [{"header": False}, {"header": True}, {"actors": ["A", "B"]}]
MOST_BYTES, MOST_SECONDS = 4 * 2**30, 20


class Hang(BaseException):
    """Not an Exception, so that no reader takes it for a damaged file."""


def mutated(text: str, rng: random.Random) -> str:
    """The text with a few of its words or lines changed, moved, repeated or cut."""
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        parts = text.splitlines(keepends=True) if rng.random() < 0.2 else re.findall(r"\w+|\W", text)
        if not parts:
            break
        k, piece = rng.randrange(len(parts)), rng.choice(PIECES)
        changes = [[piece], [piece], [parts[k], piece], [], [parts[k]] * rng.choice([2, 40]), [rng.choice(parts)]]
        parts[k : k + 1] = rng.choice(changes)
        text = "".join(parts[: k + 1] if rng.random() < 0.03 else parts)
    return text


def outcome(texts: list[str], options: dict[str, Any], inspect: bool) -> str:
    """The word read or refused, or else what went wrong and where."""
    signal.alarm(MOST_SECONDS)
    try:
        (lady.inspect_contacts if inspect else lady.read_contacts)([io.StringIO(text) for text in texts], **options)
    except (Exception, Hang) as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in frames if "lady_pymc" in frame.filename][-1]
        if isinstance(error, ValueError | MemoryError) and ours is frames[-1] and str(ours.line).startswith("raise"):
            return "refused"
        return f"{type(error).__name__} at {ours.filename.rpartition('lady_pymc/')[2]}:{ours.lineno}"
    finally:
        signal.alarm(0)
    return "read"


def _ring(*_: object) -> None:
    raise Hang


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=1, help="in all, shared among the parsers")
    parser.add_argument("--parser", nargs="+", choices=list(SAMPLES), default=list(SAMPLES))
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGALRM, _ring)
    rng, seen, end = random.Random(args.seed), Counter[str](), time.monotonic() + 60 * args.minutes
    while time.monotonic() < end:
        sample, options = rng.choice(SAMPLES[rng.choice(args.parser)])
        sample, options = sample.replace(" / ", "\n") + "\n", options | rng.choice(EXTRAS)
        texts = [sample] * (rng.random() < 0.15) + [mutated(sample, rng)]
        result = outcome(texts, options, inspect=rng.random() < 0.15)
        if result not in ("read", "refused") and result not in seen:
            print(f"{result}: {texts!r} {options}", flush=True)
        seen[result] += 1
    print(dict(seen.most_common()))
    sys.exit(bool(set(seen) - {"read", "refused"}))


if __name__ == "__main__":
    main()
