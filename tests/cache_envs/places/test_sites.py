import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.network.positions import read_files
from tests.cache_envs.places.readers import read_sites

TOKYO = [[35.6812, 139.7671], [35.6896, 139.7006], [35.658, 139.7016]]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("sites") / "sites.csv"

    def save(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return save


def table(points, header="lat,lon"):
    return "\n".join([header, *(",".join(map(str, point)) for point in points)])


def haversine(points):
    lat, lon = np.radians(points).T
    across = np.cos(lat) * np.cos(lat[:, None]) * np.sin((lon - lon[:, None]) / 2) ** 2
    return 2 * 6_371_008.8 * np.arcsin(np.sqrt(np.sin((lat - lat[:, None]) / 2) ** 2 + across))


@given(st.floats(-89, 89), st.sampled_from([-180, -70, 0, 145, 180]), st.integers(0, 999))
def test_distances_in_metres_are_the_haversine_ones(saved, latitude, longitude, seed):
    points = np.random.default_rng(seed).uniform(-0.6, 0.6, (8, 2))
    points += [latitude, longitude]
    points[:, 1] = (points[:, 1] + 180) % 360 - 180
    metres = read_sites(saved(table(points))).metres
    distances = np.linalg.norm(metres - metres[:, None], axis=2)
    assert distances == pytest.approx(haversine(points), rel=1e-4)


def test_x_is_east_and_y_is_north(saved):
    origin, east, north = read_sites(saved(table([[0, 0], [0, 0.001], [0.002, 0]]))).metres
    assert east - origin == pytest.approx([111.195, 0], abs=0.01)
    assert north - origin == pytest.approx([0, 222.39], abs=0.01)


@given(
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from([[], ["Les sites de l'été"], ["# lat and lon of 3 sites"]]),
    header=st.sampled_from([[["LATITUDE", "Longitude"]], [["site_lat", "site_lng"]]]),
    step=st.sampled_from([1, -1]),
    mark=st.sampled_from(".,"),
    quote=st.sampled_from(["", '"']),
)
def test_the_way_a_file_is_saved_changes_no_position(
    saved, delimiter, encoding, ending, title, header, step, mark, quote
):
    quote = '"' if mark == delimiter else quote
    rows = header + [[str(value).replace(".", mark) for value in point] for point in TOKYO]
    lines = [delimiter.join(quote + field + quote for field in row[::step]) for row in rows]
    sites = read_sites(saved(ending.join(title + lines), encoding))
    assert sites.degrees
    assert sites.coordinates.tolist() == TOKYO


@given(st.lists(st.sampled_from(["1,2", "30,40", "1.0,2", "5,", "n/a,3", "1,2,3", "inf,0"])))
def test_every_row_is_kept_or_counted(saved, rows):
    rows = ["70,80"] * (len(rows) + 1) + rows
    sites = read_sites(saved("\n".join(["x_m,y_m", *rows])))
    assert len(sites) + sum(each.count for each in sites.skipped.values()) == len(rows)


def test_repeated_sites_are_merged_and_users_are_not(saved):
    path = saved(table([*TOKYO, TOKYO[0]]))
    sites = read_sites(path)
    assert sites.coordinates.tolist() == TOKYO
    assert sites.skipped["repeated position"].line == 5
    assert len(read_sites(path, of_users=True)) == 4


def test_a_far_site_is_reported_with_an_area_that_leaves_it_out(saved):
    path = saved(table([*TOKYO, [0, 0]]))
    (note,) = read_sites(path).notes()
    assert "line 5" in note
    area = [float(value) for value in note.split("site_area=")[1].split(",")]
    assert read_sites(path, area=area).coordinates.tolist() == TOKYO


def test_an_area_may_cross_the_180th_meridian(saved):
    path = saved(table([[-17, 179.9], [-17, -179.9], [-17, 170]]))
    assert read_sites(path, area=[-18, 179, -16, -179]).lines.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("text", "setting", "options", "first"),
    [
        ("4.8,2.3\n4.9,2", "site_columns", {"columns": "2,1", "units": "degrees"}, [2.3, 4.8]),
        ("x,y\n2.35,48.85\n2.34,48.86", "site_units", {"units": "degrees"}, [48.85, 2.35]),
        ("x,y\n2.5,4.5\n0,1", "site_units", {"units": "kilometres"}, [2500, 4500]),
        (
            "B,L\n48.5,2.5\n48,2",
            "site_columns",
            {"columns": "b,l", "units": "degrees"},
            [48.5, 2.5],
        ),
        ("1,500,700\n2,600,900", "site_columns", {"columns": ["2", "3"]}, [500, 700]),
        ("lat,lon\n139.7,35.6", "site_columns", {"columns": ["lon", "lat"]}, [35.6, 139.7]),
    ],
)
def test_a_doubt_names_the_setting_that_resolves_it(saved, text, setting, options, first):
    with pytest.raises(InputError, match=setting):
        read_sites(saved(text))
    assert read_sites(saved(text), **options).coordinates[0].tolist() == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("lat,lon", "only a header"),
        ("lat,lon\nnorth,east", "line 2: unreadable position"),
        ("x;y\n1,234;500", "line 2: '1,234' may have a decimal mark"),
    ],
)
def test_a_file_with_no_sure_position_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_sites(saved(text))


def test_melbourne_has_125_sites(shared_data):
    sites = read_sites(shared_data / "sites" / "site-optus-melbCBD.csv")
    assert (len(sites), sites.notes()) == (125, [])


@pytest.mark.parametrize("latitude", ["−37.5", "-３７.５", "37.5° S", "-3.75e1"])
def test_a_number_may_be_spelt_in_other_ways(saved, latitude):
    assert read_sites(saved(f"lat,lon\n{latitude},145")).coordinates.tolist() == [[-37.5, 145]]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("id,location", '1,"{0}, {1}"'),
        ("name;coordinates", "a;({1} {0})"),
        ("id,lat_lon", '1,"{0}, {1}"'),
        ("name;LonLat", "a;({1} {0})"),
        ("WKT,name", '"POINT ({1} {0})",a'),
        ("lng_lat", '"[{1}, {0}]"'),
        ("where,lat,lon", '"1.5, 2.5",{0},{1}'),
    ],
)
def test_a_position_may_stand_in_one_column(saved, header, row):
    sites = read_sites(saved("\n".join([header, *(row.format(*point) for point in TOKYO)])))
    assert (sites.coordinates.tolist(), sites.lines.tolist()) == (TOKYO, [2, 3, 4])
    assert sites.skipped == {}


def test_the_order_within_one_column_is_asked_for_where_nothing_shows_it(saved):
    path = saved('id,location\n1,"4.9, 52.4"\n2,"4.8, 52.3"\n3,\n4,unknown\n')
    with pytest.raises(InputError, match=r"first and second.*set site_columns"):
        read_sites(path)
    sites = read_sites(path, ("second", "first"))
    assert sites.coordinates.tolist() == [[52.4, 4.9], [52.3, 4.8]]
    assert {r: s.line for r, s in sites.skipped.items()} == {
        "no position": 4,
        "unreadable position": 5,
    }


@pytest.mark.parametrize("of_users", [False, True])
def test_a_spreadsheets_total_and_mean_are_no_positions(saved, of_users):
    text = "name,x,y\nA,0,0\nB,20,300\nC,610,0\nTotal,630,300\nAverage,210,100\n"
    sites = read_sites(saved(text), of_users=of_users)
    assert sites.coordinates.tolist() == [[0, 0], [20, 300], [610, 0]]
    assert sites.skipped["total or mean"].count == 2


def test_a_grid_is_turned_into_degrees_and_feet_into_metres(saved):
    # Zone 33 has its middle at 15° east, 500 km from its false origin.
    path = saved("x,y\n500000,0\n500100,0\n")
    assert read_sites(path, crs="EPSG:32633").coordinates[0] == pytest.approx([0, 15])
    assert np.ptp(read_sites(path, units="feet").metres[:, 0]) == pytest.approx(30.48)
    assert read_sites(saved("x_ft,y_ft\n100,0\n")).coordinates.tolist() == [[30.48, 0]]
    with pytest.raises(InputError, match="crs 'EPSG:1' is not known"):
        read_sites(path, crs="EPSG:1")


def test_a_cell_of_a_log_stands_at_the_site_with_its_area_and_id(tmp_path):
    (log := tmp_path / "log.csv").write_text("lac,cell_id,content\n" + "2,7,a\n1,7,b\n" * 30)
    (sites := tmp_path / "sites.csv").write_text(
        "lac,cell_id,x,y\n1,7,0,0\n2,7,900,0\n3,7,50,400\n"
    )
    _, places, trace = read_files(SmallCellConfig(trace=log, sites=sites))
    assert places.sites[trace.cell[:2], 0].tolist() == [900, 0]
