"""Pairs, nominations, groups, matrices, graph files and lists of files."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import lady_pymc as lady

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(saved):
    """Read files that are given as their lines, with a slash between."""

    def read(*texts, **options):
        paths = [saved(text.replace(" / ", "\n") + "\n", f"wave{k}.csv") for k, text in enumerate(texts)]
        return lady.read_contacts(paths if len(paths) > 1 else paths[0], **options)

    return read


def shown(net):
    """Each window's ties, and with a question mark the pairs that were not observed."""
    values, (rows, columns) = net.to_numpy(), net.sides
    cells = [(i, j) for i, j in np.ndindex(net.cells.shape) if i < j or net.two_mode or (i > j and net.directed)]
    marks = [[(f"{rows[i]}{columns[j]}", window[i, j]) for i, j in cells if window[i, j]] for window in values]
    return [" ".join(pair + ("?" if np.isnan(v) else "" if v == 1 else f"*{v:.0f}") for pair, v in w) for w in marks]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("ally,b,year,a / 1,B,2001,A / 0,C,2001,A / 0,C,2002,B", {}, ["AB", ""]),
        ("wave,i,j,tie / 1,A,B,Yes / 1,A,C,NA / 1,B,C,no / 2,A,B, / 2,A,C,Y / 2,B,C,N", {}, ["AB AC?", "AB? AC"]),
        ("wave;i;j;trade / 1;A;B;0,4 / 1;A;C;0 / 1;B;C;7,5", {"threshold": 0.5}, ["BC"]),
        ("wave,i,j,y / 1,A,B,3 / 1,B,A,3 / 1,A,C,0", {"counts": True}, ["AB*3"]),
        ("wave,i,j,y / 1,A,B,3 / 1,B,A,2 / 1,A,C,0", {"counts": True}, ["AB*5"]),
        ("wave,i,j,y / 1,A,B,NA / 1,B,A,0 / 1,A,C,1", {}, ["AC"]),
        ("wave,i,j,y / 1,A,B,NA / 1,B,A,0 / 1,A,C,1", {"directed": True}, ["AB? AC"]),
        (
            "wave,i,j,bond / 1,A,B,ally / 1,A,C,rival / 1,B,C,dk",
            {"tie_codes": "Ally", "missing_codes": "dk"},
            ["AB BC?"],
        ),
        ("year,i,j,y / 1,A,B,1 / 2,A,B,0 / 2,A,C,1 / 2,B,C,0", {}, ["AB AC? BC?", "AC"]),
        ("X2002,to,from,X2001 / 1,B,A,0 / NA,C,A,1 / 0,C,B,0", {}, ["AC", "AB AC?"]),
        ("source,target,w1,w2,w10 / A,B,1,0,0 / A,C,0,0,1", {}, ["AB", "", "AC"]),
        ("A B 2 / B C 1", {}, ["AB BC"]),
    ],
)
def test_pairs(read, text, options, expected):
    assert shown(read(text, layout="pairs", **options)) == expected


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("age,f2,id,f1,wave / 9,C,A,B,1 / 8,,B,,1 / 9,NA,C,A,1 / 9,,A,C,2", {}, ["AB AC CA", "AC BA? BC? CA? CB?"]),
        ("name,friends / A,B; C / B, / C,A", {"split": ";"}, ["AB AC CA"]),
        ("id,nom1,nom2 / 1,2,0 / 2,99,99 / 3,0,0", {"nobody": 0, "missing_codes": 99}, ["12 21? 23?"]),
        ("pupil,best friend,second friend / A,B,C / B,A / C", {}, ["AB AC BA"]),
        ("who,x,y / A,B,C / B,A,C", {"columns": {"source": "who", "target": ["x", "y"]}}, ["AB AC BA BC CA? CB?"]),
    ],
)
def test_nominations(read, text, options, expected):
    assert shown(read(text, layout="nominations", directed=True, **options)) == expected


def test_without_direction_one_answer_is_enough(read):
    assert shown(read("id,friend1,friend2 / A,B,C", layout="nomination")) == ["AB AC BC?"]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("flock,bird,day / 1,A,1 / 1,B,1 / 1,A,1 / 2,C,1 / 1,C,2 / 1,A,2 / 1,D,3", {}, ["AB", "AC", ""]),
        ("day,id,group / 1,A,x / 1,B,x / 1,A,y / 1,B,y / 1,C,NA / 1,D,NA", {"counts": True}, ["AB*2"]),
        ("day,id,group / 1,A,x / 1,B,x", {"directed": True}, ["AB BA"]),
        ("A,group,B,C,week / x,1,x,,1 / ,2,x,x,2", {}, ["AB", "BC"]),
        ("day,7,8,9 / 1,1,1,0 / 2,0,1,1 / 3,0,0,0", {}, ["78", "89", ""]),
        ("week,members / 1,A;B;C / 2,B;C", {"split": ";"}, ["AB AC BC", "BC"]),
        ("week,member1,member2,member3 / 1,A,B,C / 2,B,C,", {}, ["AB AC BC", "BC"]),
        ("person,room,start,end / A,r,0,3 / B,r,1,2 / C,r,2,4 / D,s,0,4", {"window": 1}, ["", "AB", "AC", ""]),
    ],
)
def test_groups(read, text, options, expected):
    assert shown(read(text, layout="groups", **options)) == expected


@pytest.mark.parametrize(
    ("texts", "options", "expected"),
    [
        ([",A,B,C / C,0,1,0 / A,0,0,0 / B,0,0,1", "id,B,A / A,1,- / B,-,1"], {}, ["BC", "AB AC? BC?"]),
        (['"X1" "X2" "X3" / "1" 0 1 0 / "2" 1 0 0 / "3" 0 0 0'], {}, ["12"]),
        ([",0,1,2 / 2,1,0,0 / 0,0,0,1 / 1,0,0,0"], {}, ["02"]),
        (["A,B,C / 0,1,0 / 1,0,0 / 0,0,0"], {}, ["AB"]),
        (["A,0,1,2 / B,1,0,0 / C,2,0,0"], {"counts": True}, ["AB AC*2"]),
        ([",A,B,C / A,,x, / B,,,x / C,,,"], {}, ["AB BC"]),
        (["wave,id,A,B / 1,A,0,1 / 1,B,1,0 / 2,B,0,0 / 2,A,0,0"], {}, ["AB", ""]),
        (["0 1 9 / 0 0 10 / 1 0 0"], {"missing_codes": 9, "impossible_codes": 10, "directed": True}, ["12 13? 23? 31"]),
    ],
)
def test_matrices(read, texts, options, expected):
    assert shown(read(*texts, layout="matrices", **options)) == expected


def test_a_structural_zero_is_impossible_only_if_the_pair_is_never_observed(read):
    waves = "0 1 10 10 / 1 0 0 10 / 10 0 0 10 / 10 10 10 0", "0 1 10 0 / 1 0 0 1 / 10 0 0 0 / 0 1 0 0"
    net = read(*waves, layout="matrix", impossible_codes=10)
    assert net.present.tolist() == [[True, True, True, False], [True] * 4]
    assert net.to_networkx()[1].graph["impossible"] == [(1, 3)]


def test_matrices_in_memory():
    first = pd.DataFrame([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    waves = [first, first.loc[[2, 0, 1], [1, 2, 0]], first.loc[[2, 0, 1]]]
    assert shown(lady.read_contacts(waves, layout="matrices")) == ["01"] * 3
    assert shown(lady.read_contacts(np.stack([first] * 2), layout="matrices")) == ["12"] * 2


@pytest.mark.parametrize(
    ("texts", "options", "message"),
    [
        (["0 1 0 / 1 0 0 / 0 0 0", "0 1 / 1 0"], {"layout": "matrices"}, "cannot be matched"),
        ([",A,B / C,0,1 / D,1,0"], {"layout": "matrices"}, "not the same actors"),
        ([",A,B / A,0,1 / B,oops,0"], {"layout": "matrices"}, "line 3, column 'A': 'oops'"),
        (["t,i,j,x,z / 1,A,B,1,0"], {"layout": "pairs"}, "clearly the outcome"),
        (["id,w1_friend1,w2_friend1 / A,B,C"], {"layout": "nominations"}, "side by side"),
        (["t,i,j / 1,A,B"], {"layout": "edges"}, "layout= must be contacts, pairs"),
        (["t,i,j / 1,A,B"], {"threshold": 1}, "threshold= is for the layouts"),
        (["t,i,j / 1,A,B", "i,j / A,B"], {}, "same columns"),
        (["t,i,j / 1,A,B", "t,i,j / 2,A,B / ,A,C"], {}, "line 3 of wave1.csv"),
        (["time,source,target,ward / 1,,B,x / 2,,C,y"], {}, "no id at all in column 'source'"),
        (["time,person_b / 2024-03-04 08:05:10,Ida Berg / 2024-03-04 09:15:00,Ola Lund"], {}, "too few columns"),
        (["*Vertices 399991 / *Edges / 1 3"], {}, "far more than it names"),
        (["*Vertices 2 / *Edges / 1 3"], {}, "cannot be opened as Pajek"),
        ([",A,B / A,0,1 / B,1,0", ",A1"], {"layout": "matrices"}, "has no rows"),
    ],
)
def test_refusals_name_their_cause(read, texts, options, message):
    with pytest.raises(ValueError, match=message):
        read(*texts, **options)


def test_cells_of_a_log(read):
    assert shown(read('t,from,to / 1,A,"B, C" / 2,B,', split=",")) == ["AB AC"]
    assert shown(read("t,i,j / 1,A,B / 1,A,na / 1,-1.0,B", nobody=["NA", -1])) == ["AB"]
    assert read("t,i,j / 1,Ida Berg,Bo / 2,Bo,Ida\xa0Berg").actors.tolist() == ["Bo", "Ida Berg"]
    columns = {"source": ["h1", "m1"], "target": "h2+m2"}
    assert shown(read("h1,m1,h2,m2,hour / E,1,E,2,7 / F,1,E,1.0,7", columns=columns)) == ["E-1E-2 E-1F-1"]


def test_files_are_waves_or_parts(read, saved):
    waves = read("Source,Target / A,B", "Target,Source,Weight / C,B,2")
    assert (shown(waves), waves.times.tolist()) == (["AB", "BC"], [1, 2])
    assert read("i,j / A,C", layout="pairs", like=waves).times.tolist() == [3]
    parts = read("t,i,j / 5,A,B / Total,,", "j;t;i / C;5;B / A;2;C")
    assert (shown(parts), parts.times.tolist()) == (["AC", "AB BC"], [2, 5])
    assert shown(read("t,i,j,note / 1,A,B,x", "t,i,j,note / t,i,j,note / 2,A,C,y")) == ["AB", "AC"]
    globbed = sorted(saved(f"i,j\n0,{k}\n", f"w{k}.csv") for k in (1, 2, 10))
    assert shown(lady.read_contacts(globbed)) == ["01", "02", "010"]


def test_graph_files(read):
    pajek = '% a note / *Vertices 3 / 1 "A" [1-*] / 2 "B" 0.1 0.2 0.5 [1-3] / 3 C [2,3]'
    pajek += " / *Arcs / 1 2 1 [1,3] / *Edges / 2 3 [2]"
    assert shown(read(pajek)) == ["AB AC? BC?", "BC", "AB"]
    assert shown(read(pajek, directed=True))[1:] == ["BC CB", "AB"]
    assert shown(read("*Vertices 3 / *Edgeslist / 1 2 3")) == ["12 13"]
    graphs = [nx.Graph([("A", "B")]), nx.Graph([("A", "C")])]
    graphs[1].add_node("B")
    assert shown(read(*("\n".join(nx.generate_graphml(graph)) for graph in graphs))) == ["AB AC? BC?", "AC"]
    timed = nx.MultiGraph([("A", "B", {"time": 1}), ("A", "B", {"time": 2}), ("B", "C", {"time": 2})])
    assert shown(read("\n".join(nx.generate_graphml(timed)))) == ["AB", "AB BC"]


def test_the_report_accounts_for_every_column(read):
    report = read("wave,id,age,friend1,friend2 / 1,A,9,B,C", layout="nominations").report
    assert report.columns["target"] == "column 'friend1' and column 'friend2'"
    assert "Columns that were not used: 'age'." in report.notes
    assert "Columns that were not used: 3, 4." in read("20 1 2 a b / 40 2 3 b b / 60 1 3 a b").report.notes


def tables_of(layout, ties, names, rng):
    """The tables that hold (wave, actor, actor) ties in a layout, and the options that they need."""
    n_waves, n = ties.shape[:2]
    tied = [(t + 1, names[i], names[j]) for t, i, j in zip(*np.nonzero(np.triu(ties)), strict=True)]
    pairs = [(i, j) for i in range(n) for j in range(i)]
    if layout == "contacts":
        return [pd.DataFrame(tied, columns=["time", "source", "target"])], {}
    if layout == "files":
        return [
            pd.DataFrame([row[1:] for row in tied if row[0] == t + 1], columns=["from", "to"]) for t in range(n_waves)
        ], {}
    if layout == "pairs":
        rows = [(t + 1, names[i], names[j], ties[t, i, j]) for t in range(n_waves) for i, j in pairs]
        return [pd.DataFrame(rows, columns=["wave", "ego", "alter", "pact"])], {"layout": "pairs"}
    if layout == "years":
        rows = [(names[i], names[j], *ties[:, i, j]) for i, j in pairs]
        return [pd.DataFrame(rows, columns=["id1", "id2", *range(2001, 2001 + n_waves)])], {"layout": "pairs"}
    friends = [(t + 1, names[i], names[ties[t, i] > 0]) for t in range(n_waves) for i in range(n)]
    if layout == "nominations":
        table = pd.DataFrame([dict(enumerate([t, i, *rng.permutation(named)])) for t, i, named in friends])
        return [table.rename(columns=lambda k: ["wave", "id", f"friend{k - 1}"][min(k, 2)])], {"layout": "nominations"}
    if layout == "cells":
        table = pd.DataFrame([(t, i, "|".join(named)) for t, i, named in friends], columns=["wave", "id", "friends"])
        return [table], {"layout": "nominations", "split": "|"}
    if layout == "members":
        rows = [(t, who, k) for k, (t, *pair) in enumerate(tied) for who in pair]
        return [pd.DataFrame(rows, columns=["day", "id", "group"])], {"layout": "groups"}
    if layout == "marks":
        rows = [(t, *np.isin(names, pair).astype(int)) for t, *pair in tied]
        return [pd.DataFrame(rows, columns=["day", *names])], {"layout": "groups"}
    return [pd.DataFrame(wave, names, names) for wave in ties], {"layout": "matrices"}


@pytest.mark.parametrize(
    "layout", ["contacts", "files", "pairs", "years", "nominations", "cells", "members", "marks", "matrices"]
)
def test_random_networks_come_back_from_every_layout(layout, saved):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        n, n_waves = rng.integers(4, 10), rng.integers(2, 5)
        ties = np.triu(rng.random((n_waves, n, n)) < 0.3, 1)
        ties[:, 0, 1] = ties[0, range(n - 1), range(1, n)] = True
        ties = (ties | ties.transpose(0, 2, 1)).astype(int)
        names = np.array([["{}", "1{:02}", "Zoë {}"][seed % 3].format(k + 1) for k in rng.permutation(n)])
        tables, options = tables_of(layout, ties, names, rng)
        texts = [
            table.sample(frac=1, random_state=rng)
            .sample(frac=1, axis=1, random_state=rng)
            .to_csv(sep=",;\t"[seed // 2], index=layout == "matrices")
            for table in tables
        ]
        net = lady.read_contacts([saved(text, f"{k}.csv") for k, text in enumerate(texts)], **options)
        order = net.actors.astype(str).get_indexer(names)
        assert net.n_actors == n
        np.testing.assert_array_equal(net.to_numpy()[:, order][:, :, order], ties, f"seed {seed}")
