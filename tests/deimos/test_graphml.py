"""GraphML as OSMnx, NetworkX, Gephi and yEd write it."""

import networkx as nx
import pytest
import shapely

from life_engine.base.errors import UserError
from tests.deimos.files import compiled, finding, inspect, written
from tests.deimos.streets import rows

A, B, C = 4884796783, 4884796782, 5497949912


def saved(folder, graph):
    nx.write_graphml(graph, folder / "a.graphml")
    return folder / "a.graphml"


def graphml(folder, body, start=""):
    return written(folder, "a.graphml", f'{start}<graphml xmlns:y="http://www.yworks.com/xml/graphml">{body}</graphml>')


def test_osmnx_streets_get_lines_speeds_and_lanes(tmp_path):
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified="True")
    graph.add_nodes_from((n, {"x": str(x), "y": "50.0"}) for n, x in ((A, 9.0), (B, 9.1), (C, 9.2)))
    street = {"osmid": "7", "highway": "primary", "oneway": "False", "lanes": "4", "length": "19.125", "width": "9 m"}
    graph.add_edges_from([(A, B), (B, A)] * 6, **street)
    merged = {"osmid": "[8, 9]", "highway": "['residential', 'tertiary']", "name": "[\"St Mary's, East\", 'A']"}
    merged |= {"maxspeed": "['30 mph', '25 mph']", "lanes": "['3', '2']", "oneway": "True", "length": "71.9"}
    graph.add_edge(B, C, **merged, geometry="LINESTRING (9.2 50, 9.15 50.1, 9.1 50)")
    path = saved(tmp_path, graph)
    found = rows(path, None, "u", "v", "osmid", "highway", "name", "speed", "lanes", "length", "oneway", "wkb")
    assert [(*row[:-1], shapely.from_wkb(row[-1]).wkt) for row in found[::12]] == [
        (A, B, "7", "primary", "", 60, 2, 19.125, False, "LINESTRING (9 50, 9.1 50)"),
        (
            B,
            C,
            "8;9",
            "tertiary",
            "A;St Mary's, East",
            40.2336,
            2,
            71.9,
            True,
            "LINESTRING (9.1 50, 9.15 50.1, 9.2 50)",
        ),
    ]
    edges, nodes = inspect(path).layers.values()
    assert (edges.crs, edges.own_nodes.directed, nodes.kind) == ("EPSG:4326", True, "vector")
    units = {each.name: each.unit for each in edges.columns if each.unit}
    assert units == {"speed": "km/h", "maxspeed": "km/h", "length": "m", "width": "m"}


def test_a_graph_without_positions_is_two_tables_with_the_declared_types(tmp_path):
    graph = nx.Graph(edge_default={"weight": 0.5})
    graph.add_node("ann", age=30, room="12", ill=True)
    graph.add_edges_from([("ann", "007", {"weight": 1.125}), ("007", "Zoë <&>", {"weight": 2}), ("ann", "ann", {})])
    path = saved(tmp_path, graph)
    assert sorted(rows(path, "edges", "u", "v", "weight")) == [
        ("007", "Zoë <&>", 2),
        ("ann", "007", 1.125),
        ("ann", "ann", 0.5),
    ]
    assert rows(path, "nodes", "id", "age", "room", "ill")[:2] == [("ann", 30, "12", True), ("007", None, None, None)]
    dataset = compiled(tmp_path, {"bounds": (0, 0, 1, 1)}, friends=path).dataset("friends")
    assert (dataset.rows, dataset.geometry_types, dataset.own_nodes.directed) == (3, [], False)


def test_a_drawings_coordinates_are_not_positions_but_longitudes_are(tmp_path):
    graph = nx.path_graph(2)
    for number in graph:
        graph.nodes[number].update(x=-300.0 * number, y=5.0, r=1, g=2, b=3)
    assert inspect(saved(tmp_path, graph), layer="edges").kind == "table"
    assert inspect(saved(tmp_path, graph), layer="edges", crs="EPSG:32632").bounds == (-300, 5, 0, 5)
    for number in graph:
        graph.nodes[number].update(Longitude=9.0 + number, Latitude=50.0)
    described = inspect(saved(tmp_path, graph), layer="edges")
    assert (described.crs, described.bounds) == ("EPSG:4326", (9, 50, 10, 50))


def test_yed_labels_groups_mixed_directions_and_undeclared_nodes(tmp_path):
    label = '<data key="d"><y:ShapeNode><y:Fill/><y:NodeLabel>{}<y:Model/></y:NodeLabel></y:ShapeNode></data>'
    path = graphml(
        tmp_path,
        '<key id="d" for="node" yfiles.type="nodegraphics"/><graph edgedefault="directed">'
        f'<node id="n0">{label.format("Group")}<graph><node id="n0::n0">{label.format("Ann")}</node></graph></node>'
        '<edge source="n0" target="n0::n0"/><edge source="n0" target="n9" directed="false"/></graph>',
    )
    assert rows(path, "nodes", "id", "label") == [("n0", "Group"), ("n0::n0", "Ann"), ("n9", None)]
    assert rows(path, "edges", "v", "directed") == [("n0::n0", True), ("n9", False)]
    assert (
        '1 node(s) that are missing from the file, as "n9"' in finding(inspect(path).findings, "missing_nodes").message
    )


def test_bad_files_name_the_cause_and_the_count(tmp_path):
    for body, start, message in [
        ("<graph/>", '<!DOCTYPE graphml [<!ENTITY a "aaaa">]>', "declares XML entities"),
        ("<graph/>", "", "holds no node and no edge"),
        ('<graph><node id="1"/></graph>', "", r"1 node\(s\) and no edges"),
        ('<graph>\n<edge source="1"/></graph>', "", 'line 2: this edge has no "target"'),
        ("", "<gexf>", "is not GraphML: it begins with <gexf>"),
    ]:
        with pytest.raises(UserError, match=message):
            inspect(graphml(tmp_path, body, start), layer="edges")
    whole = saved(tmp_path, nx.path_graph(5)).read_text()
    with pytest.raises(UserError, match=r"cut off: it ends in line \d+, with 5 node\(s\) and 3 edge\(s\) so far"):
        inspect(written(tmp_path, "cut.graphml", whole[: whole.rindex("<edge") + 9]))
