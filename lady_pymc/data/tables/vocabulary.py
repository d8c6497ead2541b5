"""The usual names of columns."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import permutations


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


#: Seconds in each unit of time, by its spellings.
SECONDS = {
    word: seconds
    for seconds, words in {
        1e-9: "ns nanosecond nanoseconds",
        1e-6: "us microsecond microseconds",
        1e-3: "ms msec millis millisecond milliseconds",
        1: "s sec secs second seconds",
        60: "m min mins minute minutes",
        3600: "h hr hrs hour hours",
        86_400: "d day days",
        604_800: "w wk week weeks",
    }.items()
    for word in words.split()
}
_ID = _set(
    "id ids name names node nodes vertex person user actor individual ind indiv participant subject student pupil "
    "animal tag badge device sensor member employee agent p no nr number code label account pid uid identifier "
    "userid nodeid personid actorid username who nom nombre"
)
_SOURCE = _set("source src from sender ego caller initiator origin tail reporter giver focal respondent von")
_TARGET = _set(
    "target tgt trg dst dest destination to receiver recipient alter callee partner head peer other neighbor "
    "neighbour contact friend met seen whom with"
)
_MARKERS = {
    tuple(pair.split("/"))
    for pair in _set("1/2 0/1 a/b i/j u/v x/y one/two first/second left/right from/to source/target src/dst")
}
_FILLER = _set(
    "contact event interaction obs observation utc gmt local at of on the in since elapsed iso unix epoch posix"
)
_TIME = _set(
    "time timestamp datetime t ts stamp when unixtime zeit zeitpunkt zeitstempel uhrzeit temps heure horodatage "
    "tiempo hora ora tijd"
)
_DATE = _set("date datum fecha created sent")
_STEP = _set("day week month year wave period step timestep timeset timepoint point window round frame slice snapshot")
_START = _set("start begin onset started starttime tstart beginn debut inicio joined join entry arrival arrived first")
_END = _set("end stop finish until terminus ended endtime tend ende fin left leave exit departure departed last")
_AMOUNTS = {
    "duration": _set("duration dur length dauer duree duracion"),
    "count": _set("count counts n ncontacts contacts frequency freq"),
    "weight": _set("weight weights w value tie edge link contact y"),
}
_PERSON = _set(
    "ego respondent focal nominator child kid bird patient worker author "
    "attendee guest people persons members attendees participants individuals authors"
)
_FRIEND = _set(
    "friend friends alter alters nomination nominations nominee nominees nominated nom "
    "choice choices bff freund ami amigo vriend"
)
_OUTCOME = _set("outcome rating sign score trust vote sentiment amount strength tied linked present")
_GROUPS = [
    _set("group grp gruppe groupe flock party pod herd subgroup sighting encounter meeting event gathering session"),
    _set("team club class course board committee project paper household room ward place location site venue"),
]
_WAVE = re.compile(
    r"(?i)\D*((?:1[89]|20)\d\d(?:-\d\d){0,2})(?:\.0)?\D*|(?:\D*[\W_])?(?:w|wave|week|round|year|t)[\W_]?(\d\d?)"
)
_THING = _set("topic thread forum post page item product movie film article book song repo question subreddit category")


def words_of(name: str) -> list[str]:
    """A name's words, in lower case and without accents: "SourceID_1" has source, id and 1."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold())


def unit_of(name: str) -> float | None:
    """Seconds in the unit that a name such as "time (min)" gives."""
    words = words_of(name)
    return SECONDS.get(words[-1]) if words and (len(words) > 1 or len(words[0]) > 1) else None


def is_id(name: str) -> bool:
    """Whether a name is that of a column of actors."""
    words = words_of(name)
    return bool(words) and (set(words) <= _ID or words[-1] == "id")


def is_index(name: str) -> bool:
    """Whether a name is one that programs give to row numbers."""
    return "".join(words_of(name)) in {"", *_set("index idx row rowid rownum rownames unnamed0 level0 x 1")}


def _words_of_time(name: str) -> set[str]:
    """Without a unit in brackets, and with names such as "styear" and "enddate" taken apart."""
    name = re.sub(r"(?i)^(st|beg|start|end)(year|yr|date)$", lambda m: f"{m[1]} {m[2]}", re.sub(r"[(\[].*", "", name))
    return {{"st": "start", "beg": "start", "yr": "year"}.get(word, word) for word in words_of(name)}


def is_occasion(name: str) -> bool:
    """Whether a name may be that of the time, in a table that has no other."""
    return " ".join(words_of(name)) in _set("survey session term semester season quarter visit phase occasion sweep")


def time_rank(name: str) -> int | None:
    """0 for the name of a time or a start, 1 for that of a date, 2 for a step such as "week", and else None."""
    words = _words_of_time(name)
    if words & _STEP and words - _STEP == {"from"}:
        return 0
    core = words - _FILLER
    named = core - set(SECONDS)
    if named & (_TIME | _START) and named <= _TIME | _START | _DATE | _STEP | {"from", "seen", "0", "1"}:
        return 0 if named != {"first"} else None
    if not named and words & {"unix", "epoch", "posix"}:
        return 0
    if named and named <= _DATE | {"from"} and named != {"from"}:
        return 1
    return 2 if core and named <= _STEP and max(map(len, core)) > 2 else None


def is_start(name: str) -> bool:
    """Whether a name is that of the start of an interval."""
    return time_rank(name) == 0 and bool(_words_of_time(name) & _START)


def is_end(name: str) -> bool:
    """Whether a name is that of the end of an interval."""
    named = _words_of_time(name) - _FILLER - set(SECONDS)
    marked = named & _END or (named & {"to", "2"} and named & (_TIME | _DATE | {"year"}))
    return bool(marked) and named <= _END | _TIME | _DATE | _STEP | {"to", "2", "seen"}


def amount_of(name: str) -> str | None:
    """The amount that a name is that of: "duration", "count", "weight" or None."""
    words = [word for word in words_of(name) if word not in _set("number num of total in")]
    words = [word for word in words if word not in SECONDS and word != "contact"] or words
    return next((amount for amount, names in _AMOUNTS.items() if words and set(words) <= names), None)


def named_pairs(names: Sequence[str]) -> dict[tuple[int, int], int]:
    """The (source, target) positions that the names suggest, each with a rank: lower is surer."""
    words = [words_of(name) for name in names]
    cores = [[word for word in name if word not in _ID] for name in words]
    pairs = {}
    for s, t in permutations(range(min(len(names), 60)), 2):
        one, other = "".join(cores[s]), "".join(cores[t])
        differing = [pair for pair in zip(words[s], words[t], strict=False) if pair[0] != pair[1]]
        alike = len(words[s]) == len(words[t]) and len(differing) == 1
        if alike and one in _SOURCE and other in _TARGET and one != "from" and other != "to":
            pairs[s, t] = 0
        elif alike and (one, other) in _MARKERS and (one not in ("x", "0") or len(words[s]) > 1):
            pairs[s, t] = 1
        elif one in _SOURCE and other in _TARGET:
            pairs[s, t] = 2
        elif words[s] and not one and other in _TARGET:
            pairs[s, t] = 3 + (words[s] == ["id"])
        elif alike and len(words[s]) > 1 and differing[0] in _MARKERS and time_rank(names[s]) is None:
            pairs[s, t] = 5
    return pairs


def is_party(name: str) -> bool:
    """Whether a name, taken alone, is that of a source or a target."""
    return "".join(word for word in words_of(name) if word not in _ID) in _SOURCE | _TARGET | {"i", "j"}


def _core(name: str) -> set[str]:
    return {word for word in words_of(name) if word not in _ID and not word.isdecimal()}


def numbers_in(name: str) -> list[str]:
    """The numbers in a name."""
    return re.findall(r"\d+", name)


def is_person(name: str) -> bool:
    """Whether a name is that of a column of people, and not of their partners or their groups."""
    return bool(words_of(name)) and not name[0].isdecimal() and _core(name) <= _PERSON | _SOURCE


def is_friend(name: str) -> bool:
    """Whether a name is that of a column of people who were nominated."""
    return (bool(set(words_of(name)) & _FRIEND) or "friend" in name.lower()) and name.lower() != "nom"


def is_household(name: str) -> bool:
    """Whether a name is that of a unit within which people are numbered."""
    return bool(set(words_of(name)) & _set("h hh hhid household house family fam"))


def is_thing(name: str) -> bool:
    """Whether a name is that of something that people take part in, rate or buy."""
    return bool(_core(name)) and _core(name) <= _THING


def is_outcome(name: str) -> bool:
    """Whether a name is that of the value of a tie."""
    return amount_of(name) in ("weight", "count") or (bool(_core(name)) and _core(name) <= _OUTCOME)


def is_total(text: str) -> bool:
    """Whether a row or a column is headed as one of sums is."""
    return bool(re.match(r"(?i)(grand |sub)?totals?\b|sum\b|summe\b|gesamt", text))


def group_rank(name: str) -> int | None:
    """0 for the name of a group that met, 1 for that of a place or a body, and else None."""
    return next((rank for rank, names in enumerate(_GROUPS) if _core(name) and _core(name) <= names), None)


def is_heading(name: str) -> bool:
    """Whether a cell has one of the usual names, and is too long to be an id by chance."""
    known = is_person(name) or is_party(name) or is_friend(name) or (time_rank(name), group_rank(name)) != (None, None)
    return known and len(name) > 1 and not (numbers_in(name) and not is_friend(name))


def friend_columns(names: Sequence[str]) -> list[int]:
    """The columns of nominated people: the largest family of numbered names, or else those that speak of friends."""
    families: dict[tuple[str, ...], list[int]] = {}
    waves = wave_columns(names)
    for k, name in enumerate(names):
        stem = tuple(word for word in words_of(name) if not word.isdecimal())
        if stem and numbers_in(name) and k not in waves and stem not in (("unnamed",), ("column",), ("v",), ("x",)):
            families.setdefault(stem, []).append(k)
    ranked = sorted(
        families.items(), key=lambda item: (not is_friend(" ".join([*item[0], "1"])), len(item[0]), -len(item[1]))
    )
    spoken = [
        k for k, name in enumerate(names) if is_friend(name) and not _core(name) & _set("n num count age sex gender")
    ]
    return next((family for _, family in ranked if len(family) > 1), spoken)


def wave_columns(names: Sequence[str]) -> dict[int, str]:
    """The columns that are named after a year, a date or a wave, in one way, each with its time."""
    families: dict[str, dict[int, str]] = {}
    for k, name in enumerate(names):
        if found := _WAVE.fullmatch(name):
            time = found[1] or found[2]
            families.setdefault(name.replace(time, "").lower(), {})[k] = time
    if len(families.get("t", ())) < 3:  # a start and an end
        families.pop("t", None)
    return max(families.values(), key=len, default={})
