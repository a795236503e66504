"""One graph, written in the many ways in which graphs are published."""

import gzip
import json

import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from epiterm.core import InputError
from epiterm.core.models.network import limits
from epiterm.core.models.network.reading import rows
from epiterm.core.tables.questions import Question
from support.examples.contact_graphs import MARKOV, on, setting_of
from support.examples.published import PUBLISHED, published

NAMED = {("Ann", "Bo"): 3, ("Ann", "Cy"): 1, ("Bo", "Cy"): 2, ("Cy", "Di"): 7}
NUMBERED = {("1", "2"): 3, ("1", "3"): 1, ("2", "3"): 2, ("3", "4"): 7}


def edges_of(graph):
    names = graph.named(np.arange(graph.people))
    entries = sparse.triu(graph.matrix).todok().items()
    return {(names[one], names[other]): float(weight) for (one, other), weight in entries}


@pytest.fixture
def read(tmp_path):
    def graph_in(content, **parameters):
        path = tmp_path / "contacts.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return setting_of(str(path), **parameters).graph

    return graph_in


def lines(edges, pattern):
    return "".join(pattern.format(*pair, weight) + "\n" for pair, weight in edges.items())


def repeated(edges, pattern):
    pairs = [pair for pair, weight in edges.items() for _ in range(weight)]
    return "".join(pattern.format(*pair, 100 + 20 * row) + "\n" for row, pair in enumerate(pairs))


FORMS = {
    "header": ("from,to,weight\n" + lines(NAMED, "{},{},{}"), NAMED),
    "no header": (lines(NAMED, "{},{},{}"), NAMED),
    "spaces": (lines(NAMED, "{} {} {}"), NAMED),
    "aligned": (lines(NUMBERED, "  {:6}{:6}{}"), NUMBERED),
    "semicolons and decimal commas": ("A;B;Dauer\n" + lines(NAMED, "{};{};{},0"), NAMED),
    "spaces and decimal commas": (lines(NAMED, "{} {} {},0"), NAMED),
    "bars": (lines(NAMED, "{} | {} | {}"), NAMED),
    "arrows": (lines(NAMED, "{} -> {} {}"), NAMED),
    "UTF-16": (("Source\tTarget\tWeight\n" + lines(NAMED, "{}\t{}\t{}")).encode("utf-16"), NAMED),
    "gzip": (gzip.compress(lines(NUMBERED, "{} {} {}").encode()), NUMBERED),
    "SNAP": ("# Nodes: 4 Edges: 4\n# FromNodeId\tToNodeId\n" + repeated(NUMBERED, "{}\t{}"), NUMBERED),
    "KONECT": ("% sym positive\n% 4 4 4\n" + lines(NUMBERED, "{} {} {} 1247608800"), NUMBERED),
    "SocioPatterns": (repeated(NUMBERED, "{2}\t{0}\t{1}\t1A\t1B"), NUMBERED),
    "clock last": (repeated(NUMBERED, "{} {} 1700000{}"), NUMBERED),
    "dated": ("date,id1,id2\n" + repeated(NAMED, "2024-01-05,{},{}"), NAMED),
    "networkx": (lines(NAMED, "{} {} {{'weight': {}, 'kind': 'x'}}"), NAMED),
    "pandas": (",source,target,weight\n0,1,2,3.0\n1,1.0,3,1.0\n2,2,3,2.0\n3,3,4,7.0\n", NUMBERED),
    "R": ('"from" "to" "n"\n"1" "Ann" "Bo" 3\n"2" "Ann" "Cy" 1\n"3" "Bo" "Cy" 2\n"4" "Cy" "Di" 7\n', NAMED),
    "exponents": ("1e+00 2 3\n1 3.0 1\n2 3 2\n3 4 7\n", NUMBERED),
    "trailing commas": ("t,i,j,when\n" + repeated(NUMBERED, "{2},{0},{1},2013-06-24 08:00,"), NUMBERED),
    "Gephi": ("Source,Target,Type,Id,Label,Weight\n" + lines(NAMED, "{0},{1},Undirected,{2},,{2}"), NAMED),
    "weight first": ("minutes,ego,alter\n" + lines(NAMED, "{2},{0},{1}"), NAMED),
    "titled": ("Our office\n\ni,j,w\n" + lines(NUMBERED, "{},{},{}") + "Total,,13\nSource: a survey\n", NUMBERED),
    "both directions": (lines(NAMED, "{0},{1},{2}\n{1},{0},{2}"), NAMED),
    "records": (json.dumps([{"from": a, "to": b, "weight": w} for (a, b), w in NAMED.items()]), NAMED),
    "matrix": ("0 3 1 0\n3 0 2 0\n1 2 0 7\n0 0 7 0\n", NUMBERED),
    "named matrix": (",Ann,Bo,Cy,Di\nAnn,,3,1,\nBo,3,,2,\nCy,1,2,,7\nDi,,,7,\n", NAMED),
    "headed matrix": ("Ann,Bo,Cy,Di\n0,3,1,0\n0,0,2,0\n0,0,0,7\n0,0,0,0\n", NAMED),
    "R's matrix": ('"X1" "X2" "X3" "X4"\n"1" 0 3 1 0\n"2" 3 0 2 0\n"3" 1 2 0 7\n"4" 0 0 7 0\n', NUMBERED),
    "Pajek": ('*Vertices 4\n1 "Ann"\n2 "Bo" 0.1 0.2\n3 Cy\n4 "Di"\n*Edges\n' + lines(NUMBERED, "{} {} {}"), NAMED),
    "bare Pajek": ("% old\n*vertices 4\n*arcslist\n1 2 2 2 3\n*Edges\n2 3 2 c Red\n3 4 7\n", NUMBERED),
    "totals first": ("4 4\n" + lines(NUMBERED, "{} {} {}"), NUMBERED),
    "totals on two rows": ("4\n4\n" + lines(NUMBERED, "{} {} {}"), NUMBERED),
    "tuples": (lines(NUMBERED, "({}, {}, {}),"), NUMBERED),
    "Markdown": ("| from | to | n |\n|---|:---|---|\n" + lines(NAMED, "| {} | {} | {} |"), NAMED),
    "Network Repository": (
        "%MatrixMarket matrix coordinate real symmetric\n4 4 4\n" + lines(NUMBERED, "{1} {0} {2}"),
        NUMBERED,
    ),
    "Matrix Market": (
        "%%MatrixMarket matrix coordinate real symmetric\n4 4 4\n" + lines(NUMBERED, "{1} {0} {2}"),
        NUMBERED,
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_graph(form, read):
    content, edges = FORMS[form]
    graph = read(content)
    assert edges_of(graph) == edges
    assert graph.people == 4


def named_networkx():
    return networkx.Graph([(*pair, {"weight": weight}) for pair, weight in NAMED.items()])


@pytest.mark.parametrize("writer", ["graphml", "gexf", "gml", "pajek", "node-link"])
def test_what_networkx_writes_is_read(writer, read):
    if writer == "node-link":
        text = json.dumps(networkx.node_link_data(named_networkx()))
    else:
        text = "\n".join(getattr(networkx, f"generate_{writer}")(named_networkx()))
    assert edges_of(read(text)) == NAMED


CLUB = networkx.karate_club_graph()
CLUB_EDGES = {(str(one), str(other)): 1 for one, other in CLUB.edges}


def friends(pattern, between):
    return "".join(pattern.format(one, between.join(map(str, CLUB[one]))) + "\n" for one in CLUB)


UNWEIGHTED_FORMS = {
    "adjacency list": "\n".join(networkx.generate_adjlist(CLUB)),
    "headed lists": "person friends\n" + friends("{} {}", " "),
    "colons": friends("{}: {}", ", "),
    "lists in one cell": "name,friends\n" + friends('{},"{}"', ", "),
    "survey": "age,id," + ",".join(f"friend{place}" for place in range(1, 18)) + "\n" + friends("12,{},{}", ","),
    "totals": "34 78\n" + lines(CLUB_EDGES, "{} {}"),
    "number of people": "34\n" + lines(CLUB_EDGES, "{} {}"),
    "true and false": "".join(",".join(str(CLUB.has_edge(one, other)) for other in CLUB) + "\n" for one in CLUB),
}


@pytest.mark.parametrize("form", UNWEIGHTED_FORMS)
def test_each_unweighted_form_gives_the_karate_club(form, read):
    assert np.array_equal(read(UNWEIGHTED_FORMS[form]).matrix.toarray(), networkx.to_numpy_array(CLUB, weight=None))


def test_a_short_survey_of_names_is_not_taken_for_a_flawed_matrix(read):
    graph = read("Class 3\nname,friend1,friend2,friend3\nAnn,Bo,Cy,Di\nBo,Cy,,\nCy,Di,,\nDi,Bo,,\n")
    assert (graph.people, graph.edges) == (4, 6)


def test_totals_are_found_in_a_long_file_too(read, monkeypatch):
    monkeypatch.setattr(rows, "_SAMPLE_LINES", 50)
    graph = read("40 78\n" + lines(CLUB_EDGES, "{} {}"))
    assert edges_of(graph) == CLUB_EDGES
    assert graph.people == 40


@pytest.mark.parametrize(
    ("content", "edges", "words"),
    [
        ("4 3\n1 2\n2 3\n4 1\n", 4, "'4 3', was taken for one contact"),
        ("1,2\n2,-1\n", 1, "'-1' was taken to stand for nobody"),
    ],
)
def test_row_that_may_be_no_contact_gets_a_note(content, edges, words, read):
    graph = read(content)
    assert graph.edges == edges
    assert words in " ".join(graph.notes)


def test_objects_in_python_are_read():
    import pandas

    listing = [(*pair, weight) for pair, weight in NAMED.items()]
    frames = pandas.DataFrame(listing, columns=["a", "b", "weight"]), networkx.to_pandas_adjacency(named_networkx())
    for given_graph in (named_networkx(), listing, *frames):
        assert edges_of(setting_of(given_graph).graph) == NAMED
    matrix = networkx.to_scipy_sparse_array(named_networkx())
    assert list(edges_of(setting_of(matrix).graph).values()) == list(NAMED.values())


def test_what_was_merged_or_dropped_is_said(read):
    graph = read("from,to,weight\na,b,1\na,b,2\nb,a,4\nb,c,1\nc,c,5\nc,d,0\ne,,\n")
    said = " ".join(graph.notes)
    assert edges_of(graph) == {("a", "b"): 7, ("b", "c"): 1}
    for words in ("5 people and 2 weighted edges", "1 repeated row", "two directions of 1 pair", "1 self-loop"):
        assert words in said
    assert "1 row of weight 0" in said
    assert "no contacts: 2 of the people ('d', 'e')" in said


def test_names_with_spaces_and_people_called_a_and_b_are_not_split_or_lost(read):
    assert edges_of(read("Ann Lee,Bo Ray\nBo Ray,Cy\n")) == {("Ann Lee", "Bo Ray"): 1, ("Bo Ray", "Cy"): 1}
    assert read("a b\nc d\n").people == 4
    assert read("source,target\nx,y\n").people == 2
    assert read("1 2 5\n2 3 1\n1 3 2\n").edges == 3


@pytest.mark.parametrize(
    ("content", "choices"),
    [
        ("from,to,rssi\n1,2,70\n2,3,61\n", ("from,to", "from,to,rssi")),
        ("from,to,count,minutes\n1,2,7,8\n2,3,6,9\n", ("from,to", "from,to,count", "from,to,minutes")),
        (repeated(NUMBERED, "{} {} {}"), ("1,2", "1,2,3")),
        (
            lines({(one, 100 + one): 1 + one % 5 for one in range(50)}, "{} {} {}"),
            ("1,2", "1,2,3", "1,3", "1,3,2", "2,3", "2,3,1"),
        ),
        ("left,right\n" + repeated(NAMED, "{},{}"), ("left,right", "1,2")),
    ],
)
def test_a_doubt_is_a_question_that_each_choice_settles(content, choices, read):
    with pytest.raises(Question, match="not clear") as asked:
        read(content)
    assert (asked.value.option, asked.value.choices) == ("columns", choices)
    assert len({str(edges_of(read(content, columns=choice))) for choice in choices}) == len(choices)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "it is empty"),
        ("from,to\n", "no contacts"),
        ("a,a\nb,b\n", "no contact between two people"),
        ("from,to,weight\na,b,-1\n", "the weight between 'a' and 'b' is -1"),
        ("from,to,weight\na,b,1\nb,c,many\n", "the weight in the row 'b c many' is not a number"),
        ("from,to,weight\na,b,1\nb,c,\n", "the contact of 'b' and 'c' has no weight"),
        ("1 2\n2 3\n3 4 5 6\n", "has 4 cells"),
        ('a,b\nb,"c\nc,d\nd,e\n', "quotation mark"),
        ("*Vertices 2\n*Edges\n1 3\n", "past its 2 vertices"),
        ("*Vertices 99999999999\n", "past the limit"),
        (",A,B,C\nA,0,1,1\nB,1,0,0\nC,1,0,0\nTotal,2,1,1\n", "looks like a matrix"),
        (",Ann,Bo,Cy,Di\n", "no contacts follow"),
        ("Ann,Bo,Cy\n", "no contacts follow"),
        (",A,B,C,D,E,F\nA,0,1,1,0,0,1\n", "looks like a matrix"),
        ("0 1 0 0 0 0 0 0 0 0 0 1\n1 0 0 0 0 0 0 0 1 0 0 0\n", "2 rows and 12 columns"),
        ("graph G {\n a -- b;\n}\n", "Graphviz"),
        ("DL N=3\nFORMAT = EDGELIST1\nDATA:\n1 2\n", "UCINET"),
        ("c a path\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("nodedef>name VARCHAR\na\nb\nedgedef>node1,node2\na,b\n", "GDF"),
        ("1 Ann\n2 Bo\n#\n1 2\n", "Trivial Graph"),
        ("# a\nb 1\nc 2\n# b\nc 1\n# c\nd 4\n", "LGL"),
        ("\n".join(networkx.generate_multiline_adjlist(named_networkx())), "multiline"),
        ("<graphml><graph", "not valid GraphML"),
        ("date,cases\n2020-01-01,3\n2020-01-02,5\n", "counts over time"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(content, words, read):
    with pytest.raises(InputError, match=f"contacts.txt': .*{words}"):
        read(content)


def test_too_many_rows_are_refused_before_they_are_read(read, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 10)
    with pytest.raises(InputError, match="40 rows, past the limit"):
        read("1,2\n" * 40)


@pytest.mark.parametrize("last_line", ["", "7\n"])
def test_a_long_file_of_numbers_reads_as_a_short_one_does(last_line, read, monkeypatch):
    ends = np.random.default_rng(1).integers(5, 60, (300, 2)) * 1000
    content = "i j w\n" + "".join(f"{one} {other} {1 + one % 7}\n" for one, other in ends) + last_line
    whole = read(content)
    monkeypatch.setattr(rows, "_SAMPLE_LINES", 50)
    in_blocks = read(content + "\n")
    assert (edges_of(in_blocks), in_blocks.notes) == (edges_of(whole), whole.notes)


@settings(max_examples=150)
@given(st.text('ab12 ,;\t\n\n"#*-.{}e', max_size=40))
def test_any_text_is_a_graph_or_a_refusal(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text)
    try:
        graph = setting_of(str(path)).graph
    except InputError:
        return
    assert graph.edges
    assert (graph.matrix != graph.matrix.T).nnz == 0


@published
def test_the_office_has_its_published_sizes():
    office = {"graph": PUBLISHED / "workplace_contacts.csv", "r0": 2.5, "initial_infected": 5, **MARKOV}
    weighted, plain = (on(**office, replicates=20_000, unweighted=flag) for flag in (False, True))
    assert "92 people and 755 weighted edges" in " ".join(weighted.notes)
    assert weighted.quantities["well_mixed_size"].theory == pytest.approx(0.900, abs=6e-4)
    for result, size in ((weighted, 0.498), (plain, 0.791)):
        runs = result.quantities["final_size"]
        assert abs(runs.simulated - size) < 3 * np.hypot(runs.stderr, 0.001)
