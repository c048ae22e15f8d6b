"""Sites as GeoJSON and KML."""

import gzip
import json
import math

import pytest

from cache_envs.errors import InputError
from cache_envs.places.kinds import kind_of
from tests.cache_envs.places.readers import read_sites

POINTS = {"A": (48.1, 11.5), "B": (48.2, 11.75)}
FEATURES = [
    {"type": "Feature", "properties": {"name": name}}
    | {"geometry": {"type": "Point", "coordinates": [lon, lat, 500]}}
    for name, (lat, lon) in POINTS.items()
]
COLLECTION = {"type": "FeatureCollection", "features": FEATURES}
MARKS = "".join(
    f"<Placemark><name>{name}</name><Point><coordinates>\n {lon},{lat},0\n</coordinates></Point>"
    "</Placemark>"
    for name, (lat, lon) in POINTS.items()
)
KML = '<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{}</Folder></kml>'


@pytest.fixture
def write(tmp_path):
    def write(data):
        (path := tmp_path / "map").write_bytes(data if isinstance(data, bytes) else data.encode())
        return path

    return write


@pytest.mark.parametrize(
    "data",
    [
        json.dumps(COLLECTION, indent=1),
        json.dumps(COLLECTION | {"padding": "x" * 2**21}),
        json.dumps(COLLECTION).encode("utf-16"),
        gzip.compress(json.dumps(COLLECTION).encode()),
        "\n".join(map(json.dumps, FEATURES)),
        KML.format(MARKS),
        KML.format(MARKS).replace("<", "<k:").replace("<k:/", "</k:").replace("<k:?", "<?"),
    ],
    ids=["indented", "one long line", "UTF-16", "gzip", "lines", "KML", "prefixed"],
)
def test_a_map_gives_its_points_and_their_names(write, data):
    sites = read_sites(path := write(data))
    assert (sites.coordinates.tolist(), sites.degrees) == ([*map(list, POINTS.values())], True)
    assert (sites.ids["name"], kind_of(path)) == (POINTS, "sites")


def test_other_shapes_are_counted_and_a_projected_map_keeps_its_distances(write):
    line = "<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
    assert read_sites(write(KML.format(MARKS + line))).skipped["not a point"].count == 1
    odd = COLLECTION | {"features": [*FEATURES, {"type": "feature"}, None]}
    assert read_sites(write(json.dumps(odd))).skipped["not a point"].count == 2
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    grid = {"type": "MultiPoint", "crs": crs, "coordinates": [[691e3, 5334e3], [692e3, 5334e3]]}
    assert math.dist(*read_sites(write(json.dumps(grid))).metres) == pytest.approx(1000, rel=0.005)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml/>', "DOCTYPE"),
        ("<kml>" + "<Folder>" * 100, "nested too deeply"),
        (KML.format(MARKS)[:-20], "cut short"),
        (json.dumps(COLLECTION)[:-20], "cut short"),
        ('{"type": "Feature", "a": ' + "[" * 100_000, "damaged"),
        ('<gpx><wpt lat="1" lon="2"/></gpx>', "GPX"),
        ('[{"lat": 1, "lon": 2}]', "one JSON document"),
        ('{"type": "Point", "coordinates": [691000, 5334000]}', "site_units=metres"),
        (KML.format(""), "no point"),
        (gzip.compress(b'{"type": "Feature"' + b" " * 10**8), "200 times"),
    ],
    ids=lambda each: each if len(each) < 20 else "",
)
def test_a_map_that_cannot_be_used_is_refused(write, data, cause):
    with pytest.raises(InputError, match=cause):
        read_sites(write(data))


def test_a_header_with_too_few_names_is_a_question(write):
    path = write("spot\tname\twhere\n100\tM0\t48.135\t11.58\n101\tM1\t48.136\t11.59\n")
    with pytest.raises(InputError, match="set site_columns"):
        read_sites(path)
    sites = read_sites(path, ["3", "4"], "degrees")
    assert sites.coordinates.tolist() == [[48.135, 11.58], [48.136, 11.59]]
