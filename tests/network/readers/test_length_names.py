"""Which of a file's figures are taken for lengths, and the user's word on that."""

import json

import networkx as nx
import pytest
import rustworkx as rx

import qsv_qiskit as qsv

PLACES = [{"id": "a", "lat": 52.0, "lon": 4.0}, {"id": "b", "lat": 52.3, "lon": 4.9}]
GREAT_CIRCLE = pytest.approx(69.881, abs=1e-3)
GRAPHML = """<graphml><key id="k" for="edge" attr.name="{}"><default>10</default></key><graph>
<node id="a"/><node id="b"/><node id="c"/><edge source="a" target="b"/>
<edge source="b" target="c"><data key="k">4</data></edge></graph></graphml>"""
GEXF = """<gexf><graph><attributes class="edge"><attribute id="0" title="span_km"><default>10</default></attribute>
</attributes><nodes><node id="a"/><node id="b"/></nodes><edges><edge source="a" target="b" weight="95"/></edges>
</graph></gexf>"""


def lengths(network):
    return [network.lengths.get(link) for link in network.links if link.tail < link.head]


def with_places(nodes=PLACES, **attributes):
    return json.dumps({"nodes": nodes, "links": [{"source": "a", "target": "b", **attributes}]})


@pytest.mark.parametrize(
    "attributes",
    [
        {"span_km": 95},
        {"spanKm": 95},
        {"Fibre route (KM)": "95"},
        {"km_total": 95},
        {"route_m": 95_000},
        {"span": "95 km"},
        {"trench_km": 95},
        {"route_km": 95, "plan": {"distance_km": 3}},
        {"properties": {"length_km": 95}},
        {"length_km": 95, "straight_km": 70},
        {"length_km": 95, "plan": {"length_km": 70}},
        {"span_km": 95, "loss_db_km": 0.2, "max_km": 200},
    ],
)
def test_a_name_with_a_unit_wins_over_coordinates(load, attributes):
    assert lengths(load("a.json", with_places(**attributes))) == [95]


@pytest.mark.parametrize(
    "name", ["loss_per_km", "dB/km", "cost_km", "start_km", "speed_km_h", "height_m", "order_m", "weight", "m"]
)
def test_other_things_with_such_units_are_no_lengths(load, name):
    assert lengths(load("a.json", with_places(**{name: 5}))) == [GREAT_CIRCLE]


@pytest.mark.parametrize("name", ["dB_km", "area_km2", "km_post", "Distance (nautical miles)", "Length (100 km)"])
def test_neither_are_those_with_a_longer_unit(load, name):
    assert lengths(load("a.json", with_places(**{name: 95}))) == [GREAT_CIRCLE]


@pytest.mark.parametrize(("name", "expected"), [("trench_km", None), ("distance", GREAT_CIRCLE)])
def test_an_ambiguous_figure_beside_coordinates_is_noted(load, name, expected):
    network = load("a.json", with_places(**{name: "1,250"}))
    assert lengths(network) == [expected]
    assert repr(name) in " ".join(network.notes)


def test_a_doubtful_name_cannot_be_shorter_than_the_great_circle(load):
    network = load("a.json", with_places(aerial_km=3))
    assert lengths(network) == [GREAT_CIRCLE]
    assert "'aerial_km' was left out" in " ".join(network.notes)


@pytest.mark.parametrize(
    ("attributes", "key", "message"),
    [
        ({"length_ft": 5}, "length_ft", "is not read"),
        ({"length": 5, "length_units": "m"}, "length", "Say with length_unit"),
        ({"length": {"value": 5, "unit": "m"}}, "length.value", "Say with length_unit"),
    ],
)
def test_a_length_in_another_unit_is_not_taken_as_km(load, attributes, key, message):
    with pytest.raises(qsv.InputError, match=message):
        load("a.json", with_places(**attributes), length_key=key)


def test_what_lies_within_an_end_or_a_loss_is_no_length(load):
    edge = {"source": {"id": "a", "distance_km": 3}, "target": {"id": "b"}, "loss": {"km": 0.2}}
    assert lengths(load("a.json", json.dumps({"nodes": PLACES, "links": [edge]}))) == [GREAT_CIRCLE]


def test_two_names_that_differ_give_no_length_until_one_is_chosen(load):
    text = with_places(span_km=95, route_km=80)
    assert lengths(load("a.json", text)) == [None]
    assert lengths(load("a.json", text, length_key="route_km")) == [80]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.graphml", GRAPHML.format("length_km"), [10, 4]),
        ("a.gexf", GEXF, [10]),
        ("a.gml", "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 fibre [ span_km 9 ] ] ]", [9]),
        ("a.dot", "graph { a -- b [span_km=9] }", [9]),
        ("a.csv", "source;target;length_m\na;b;1.250\nb;c;12.400\nc;d;980\n", [None, None, 0.98]),
        ("a.csv", "source;target;km\na;b;12,5\nb;c;7,125\n", [12.5, 7.125]),
        ("a.csv", "source;target;km\na;b;12.5\nb;c;7.125\n", [12.5, 7.125]),
        ("a.csv", "source;target;km\na;b;12.5\nb;c;7,125\nc;d;1,5\n", [12.5, None, 1.5]),
        ("a.csv", "source\ttarget\tkm\na\tb\t12,5\nb\tc\t7,125\n", [12.5, 7.125]),
        ("a.csv", 'source,target,length_m,span\na,b,"12,500","1,2"\n', [None]),
        ("a.csv", 'source,target,km,span\na,b,1.250,"1,2"\n', [1.25]),
        ("a.csv", "source,target,km,km\na,b,1,2\n", [None]),
    ],
)
def test_lengths_that_need_no_option(load, name, text, expected):
    assert lengths(load(name, text)) == expected


@pytest.mark.parametrize(
    ("name", "text", "options", "expected"),
    [
        ("a.json", with_places(distance=95), {"length_key": "distance"}, [95]),
        ("a.json", with_places(Distance=95), {"length_unit": "m"}, [0.095]),
        ("a.json", with_places(cost={"x": 95}), {"length_key": "cost.x"}, [95]),
        ("a.json", with_places(length_km=3, d=95), {"length_key": "d"}, [95]),
        ("a.csv", "source,target,weight\na,b,95\n", {"length_key": "Weight", "length_unit": "miles"}, [152.88768]),
        ("a.csv", "id,source,target,height_m\n7,a,b,95\n", {"length_key": 4}, [0.095]),
        ("a.csv", "here,there,far\na,b,95\nb,c,41\n", {"length_key": "far"}, [95, 41]),
        ("a.txt", "1 2 3\n2 3 1\n", {"length_key": "3"}, [3, 1]),
        ("a.txt", "a b 95\nb c 41\n", {"length_key": "weight"}, [95, 41]),
        ("a.txt", "a -- b 95\nb -- c 41\n", {"length_key": 3}, [95, 41]),
        ("a.edgelist", "a b {'w': 95}\n", {"length_key": "w"}, [95]),
        ("a.dot", "graph { a -- b [weight=95] }", {"length_key": "weight"}, [95]),
        ("a.net", "*Vertices 3\n*Edges\n1 2 95\n*Edgeslist\n2 3\n", {"length_key": "weight"}, [95, None]),
        ("a.gexf", GEXF, {"length_key": "weight"}, [95]),
        ("a.graphml", GRAPHML.format("d"), {"length_key": "d"}, [10, 4]),
        (
            "a.json",
            '{"nodes": [{"name": "a"}, {"name": "b"}], "qconnections": [{"node1": "a", "node2": "b", "distance": 95}]}',
            {"length_key": "distance"},
            [0.095],
        ),
    ],
)
def test_the_user_names_the_lengths(load, name, text, options, expected):
    network = load(name, text, **options)
    assert lengths(network) == pytest.approx(expected)
    assert "Ignored the" not in " ".join(network.notes)


def test_objects_have_weights_too():
    graph = rx.PyGraph()
    graph.extend_from_weighted_edge_list([(0, 1, 95.0)])
    for source in (graph, [(0, 1, 95)], nx.Graph([(0, 1, {"weight": 95})])):
        assert lengths(qsv.load_network(source)) == [None]
        assert lengths(qsv.load_network(source, length_key="weight")) == [95]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length_key": "wieght"}, "Did you mean 'weight'"),
        ({"length_key": 2}, "besides the two ends are 3, 4"),
        ({"length_key": 2.5}, "one name"),
        ({"length_key": "weight", "length_unit": "feet"}, "Use 'km', 'm' or 'miles'"),
        ({"length_key": "span_km", "length_unit": "m"}, "is not in m"),
        ({"length_unit": "m"}, "Say with length_key"),
    ],
)
def test_a_wrong_option_is_refused(load, options, message):
    with pytest.raises(qsv.InputError, match=message):
        load("a.csv", "source,target,weight,span_km\na,b,1,2\n", **options)


@pytest.mark.parametrize("source", ["ring:3", [(0, 1)], qsv.load_network("ring:3")])
def test_a_source_without_attributes_takes_no_length_key(source):
    with pytest.raises(qsv.InputError, match="km="):
        qsv.load_network(source, length_key="km")


def test_the_command_takes_both_options(cli, tmp_path):
    (tmp_path / "a.txt").write_text("a\tb\t95\n")
    out, _ = cli(f"network {tmp_path / 'a.txt'} --length-key 3 --length-unit m --json")
    assert json.loads(out)["lengths"] == [0.095, 0.095]


@pytest.mark.parametrize(
    ("place", "expected", "note"),
    [
        ({"lat": 0, "lon": 0}, None, "The place (0, 0) of b"),
        ({"lat": -122.3, "lon": 47.6}, None, "the latitude of b (-122.3) is beyond 90°"),
        ({"lat": "52N", "lon": "4E"}, None, "The coordinates of b are no plain numbers"),
        ({"lat": 52.0, "lon": 4.0}, 0, "is 0 km, which takes no time on fibre: a–b"),
    ],
)
def test_doubtful_places_are_noted(load, place, expected, note):
    network = load("a.json", with_places([PLACES[0], {"id": "b", **place}]))
    assert lengths(network) == [expected]
    assert note in " ".join(network.notes)


def test_pajek_may_have_a_description(load):
    assert load("a.net", '*Network "N"\n*Description "Huts"\n*Vertices 3\n*Edges\n1 2\n2 3\n').size == 3


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.yaml", "nodes:\n- id: a\n- id: b\nlinks:\n- {source: a, target: b}\n", "only YAML that is read is Squid"),
        ("a.xml", '<?xml version="1.0"?>\n<network xmlns="http://sndlib.zib.de/network"></network>', "SNDlib's own"),
        ("a.txt", "?SNDlib native format; type: network; version: 1.0\nNODES (\n)\n", "SNDlib's own"),
        ("a.xml", "<osm></osm>", "only GraphML and GEXF"),
    ],
)
def test_another_format_is_refused_by_its_name(load, name, text, cause):
    with pytest.raises(qsv.InputError, match=cause):
        load(name, text)
