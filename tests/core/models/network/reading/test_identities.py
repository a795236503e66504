"""Who the nodes of a graph file are, and which column or attribute is the weight."""

from pathlib import Path

import networkx
import numpy as np
import pytest

from epiterm.core import InputError
from epiterm.core.tables.questions import Question
from support.examples.contact_graphs import setting_of

FILES = Path(__file__).parent / "files"
GRID = networkx.grid_2d_graph(3, 3)


def read_text(content, **parameters):
    Path("graph.txt").write_text(content)
    return setting_of("graph.txt", **parameters).graph


def read_file(name, **parameters):
    return setting_of(str(FILES / name), **parameters).graph


@pytest.mark.parametrize(
    ("name", "people", "edges"),
    [
        ("spells.csv", 12, 14),
        ("two_mode.konect", 7, 7),
        ("two_mode.net", 5, 4),
        ("grid_tuples.edgelist", 16, 24),
        ("hash_ids.csv", 6, 6),
        ("friends_in_one_cell.csv", 4, 3),
    ],
)
def test_file_has_the_expected_size(name, people, edges):
    graph = read_file(name)
    assert (graph.people, graph.edges) == (people, edges)


SIZES = {
    "tuples with attributes": ("\n".join(networkx.generate_edgelist(GRID)), 9, 12),
    "tuples with commas": ("\n".join(networkx.generate_edgelist(GRID, ",", data=False)), 9, 12),
    "tuples with weights": ("".join(f"{first} {second} 2.5\n" for first, second in GRID.edges), 9, 12),
    "printed tuples": ("".join(f"{edge},\n" for edge in GRID.edges), 9, 12),
    "hash names in both columns": ("#ann,#bo\n#bo,#cy\n", 3, 2),
    "contact that is commented out": ("a,b\n#a,c\nb,c\n", 3, 2),
    "numbered contact that is commented out": ("1 2\n#7 2\n2 3\n", 3, 2),
    "lists beside other columns": ('name,age,friends\nAnn,9,"Bo; Cy"\nBo,8,Ann\nCy,7,Ann\n', 3, 2),
    "Python lists": ("name,friends\nAnn,\"['Bo', 'Cy']\"\nBo,['Di']\nEd,[]\n", 5, 3),
    "names with commas": ('from,to\n"Lee, Ann","Ray, Bo"\n"Ray, Bo",Cy\n', 3, 2),
    "people and events": ("person,event\n1,1\n2,1\n2,2\n3,2\n", 5, 4),
    "households and people": ("household_id,person_id\n1,1\n1,2\n2,3\n", 5, 3),
    "Pajek two-mode edges": ("*Vertices 3 1\n*Edges\n1 2\n1 3\n", 3, 2),
    "codes for nobody": ("id,friend1,friend2\n1,2,-99\n2,3,-99\n3,-99,-99\n4,-99,-99\n", 4, 2),
    "negative numbers as names": ("-2 -1\n-1 0\n0 1\n1 2\n", 5, 4),
    "colour codes": ("from,to\nAnn,Bo\n\x1b[1;31mAnn\x1b[0m,Cy\n", 3, 2),
    "variants that meet": ("Ann,ann\nann,Bo\n", 3, 2),
}


@pytest.mark.parametrize("form", SIZES)
def test_text_has_the_expected_size(form):
    content, people, edges = SIZES[form]
    graph = read_text(content)
    assert (graph.people, graph.edges) == (people, edges)


def test_line_that_may_be_a_comment_or_a_contact_is_refused():
    with pytest.raises(InputError, match="a comment or a contact"):
        read_text("a,b\n#z,b\nb,c\n")


@pytest.mark.parametrize("variant", ["ann", "Ann.", "<b>Ann</b>", "**Ann**"])
def test_spelling_variants_are_refused_until_columns_are_named(variant):
    content = f"from,to\nAnn,Bo\n{variant},Cy\n"
    with pytest.raises(Question, match="one person or two"):
        read_text(content)
    assert read_text(content, columns="from,to").people == 4


def test_unnamed_measurement_after_a_time_is_refused():
    with pytest.raises(Question, match="--columns") as refusal:
        read_file("proximity.csv")
    assert read_file("proximity.csv", columns=refusal.value.choices[0]).edges == 14


def test_gml_exponent_needs_no_decimal_point():
    assert sorted(set(read_file("small_weight.gml").weights)) == [2e-5, 1]


@pytest.mark.parametrize("namespace", ["http://www.gexf.net/1.2draft", "http://gexf.net/1.2", "http://gexf.net/1.3"])
def test_columns_select_an_edge_attribute(namespace):
    content = (FILES / "two_measures.gexf").read_text().replace("http://www.gexf.net/1.2draft", namespace)
    assert set(read_text(content, columns="source,target,duration").weights) == {20, 620}
    assert read_text(content, columns="source,target").weights is None
    with pytest.raises(Question, match="could be the weight"):
        read_text(content)
    with pytest.raises(InputError, match="unknown edge attribute"):
        read_text(content, columns="source,target,minutes")


def test_columns_select_an_attribute_of_a_networkx_graph():
    graph = networkx.Graph([(1, 2, {"duration": 5, "count": 1}), (2, 3, {"duration": 9, "count": 2})])
    assert set(setting_of(graph, columns="source,target,duration").graph.weights) == {5, 9}


def test_columns_are_refused_where_there_are_none():
    with pytest.raises(InputError, match="does not apply"):
        read_file("two_mode.net", columns="1,2")
    with pytest.raises(InputError, match="a matrix has no columns"):
        setting_of(1 - np.eye(5), columns="1,2")


@pytest.mark.parametrize(
    ("content", "people", "edges"),
    [
        ("index_case,household_contact\n1,2\n2,3\n3,4\n", 4, 3),
        ("pupil,school_friend\nAnn,Bo\nBo,Cy\nCy,Ann\n", 3, 3),
        ("person_id,household_id\n1,1\n2,1\n3,2\n", 5, 3),
        ("line,from_stop,to_stop\nx,A,B\nx,B,C\ny,C,D\n", 4, 3),
        ("#data #contacts collected in 2020\nAnn Bo\nBo Cy\n", 3, 2),
        ("#flu #fever\n#fever #cough\n", 3, 2),
        ('case,exposed\n1,"2,3,4"\n5,"6,7"\n8,9\n', 9, 6),
    ],
)
def test_names_that_resemble_another_form(content, people, edges):
    graph = read_text(content)
    assert (graph.people, graph.edges) == (people, edges)
