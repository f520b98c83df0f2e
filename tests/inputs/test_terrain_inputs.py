"""Rasters and heights as people have them. Each good one must give the ridge's closed form."""

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import from_origin
from shapely import LineString, box
from support.layers import CRS, X, Y, layer, quietly, refused, site_of, solved, strict, warns
from support.terrains import ACROSS, IN_VIEW, RIDGE_MAST, line, masts, raster, ridge, sampled, yard

import mepgeo

LOW = mepgeo.Target(target_height=1)
AREA = layer([box(0, 0, 100, 80)])


def in_view(dem, sensors=RIDGE_MAST, area=AREA, **terrain):
    terrain = mepgeo.Terrain(dem, curvature=0 if dem else None, **terrain)
    return mepgeo.Site(sensors, area=area, terrain=terrain, target=LOW).exposure(ACROSS)[0]


def right(within=1e-3):
    return pytest.approx(IN_VIEW, abs=within)


@strict
@pytest.mark.parametrize(
    ("stored", "profile"),
    [
        (lambda z: z, {}),
        (lambda z: z / 0.3048, {"units": "ft"}),
        (lambda z: z * 3937 / 1200, {"crs": "EPSG:32633+6360"}),
        (lambda z: np.rint((z - 150) * 100), {"dtype": "int16", "scales": 0.01, "offsets": 150}),
    ],
)
def test_units_scales_and_offsets(tmp_path, stored, profile):
    assert (
        in_view(sampled(tmp_path / "d.tif", lambda x, y: stored(ridge(x, y)), **profile)) == right()
    )


def test_units_that_the_file_does_not_state(tmp_path):
    dem = sampled(tmp_path / "d.tif", lambda x, y: 100 * ridge(x, y))
    with refused("20,000, which is no height on Earth.*dem_units"):
        in_view(dem)
    assert in_view(dem, dem_units="cm") == right()


@strict
@pytest.mark.parametrize(
    "transform",
    [(2, 0, X - 20, 0, -7, Y + 100), (2, 0, X - 20, 0, 3, Y - 20), (0, 2, X - 20, 3, 0, Y - 20)],
    ids=["oblong", "south up", "turned"],
)
def test_any_grid(tmp_path, transform):
    rows, columns = np.indices((70, 70)) + 0.5
    x = transform[0] * columns + transform[1] * rows + transform[2] - X
    assert in_view(raster(tmp_path / "d.tif", ridge(x, 0), rasterio.Affine(*transform))) == right()


@pytest.mark.parametrize(
    ("crs", "cell"), [("EPSG:4326", 2e-6), ("EPSG:3857", 0.3), ("EPSG:3035", 0.2)]
)
def test_any_crs(tmp_path, crs, cell):
    to_dem = Transformer.from_crs(CRS, crs, always_xy=True)
    west, south, east, north = to_dem.transform_bounds(X - 3, Y + 30, X + 103, Y + 50)
    places = np.meshgrid(
        np.arange(west, east, cell) + cell / 2, np.arange(north, south, -cell) - cell / 2
    )
    x = to_dem.transform(*places, direction="INVERSE")[0] - X
    dem = raster(tmp_path / "d.tif", ridge(x, 0), from_origin(west, north, cell, cell), crs)
    assert in_view(dem, area=layer([box(0, 32, 100, 48)])) == right(
        0.8
    )  # the crest is between cells


def test_a_crs_in_feet_with_no_unit_for_its_values_is_warned_of(tmp_path):
    crs, foot = "+proj=utm +zone=33 +datum=WGS84 +units=ft", 0.3048
    transform = from_origin((X - 20) / foot, (Y + 100) / foot, 2 / foot, 2 / foot)
    dem = raster(
        tmp_path / "d.tif", np.tile(ridge(np.arange(-19, 120, 2), 0), (60, 1)), transform, crs
    )
    with warns("read in metres.*dem_units='ft'"):
        assert in_view(dem) == right()


def mosaic(folder, tiles, columns=70, rows=60, offset=0):
    """A VRT of the ridge's columns (first, count), `offset` cells from its own corner."""
    sources = ""
    for first, count in tiles:
        sampled(
            folder / f"{first}.tif",
            ridge,
            bounds=(2 * first - 20, -20, 2 * (first + count) - 20, 100),
        )
        sources += (
            f'<SimpleSource><SourceFilename relativeToVRT="1">{first}.tif</SourceFilename>'
            f'<SrcRect xOff="0" yOff="0" xSize="{count}" ySize="60"/>'
            f'<DstRect xOff="{first + offset}" yOff="{offset}" xSize="{count}" ySize="60"/>'
            "</SimpleSource>"
        )
    (folder / "d.vrt").write_text(
        f'<VRTDataset rasterXSize="{columns}" rasterYSize="{rows}"><SRS>{CRS}</SRS><GeoTransform>'
        f"{X - 20 - 2 * offset},2,0,{Y + 100 + 2 * offset},0,-2</GeoTransform>"
        f'<VRTRasterBand dataType="Float64" band="1">{sources}</VRTRasterBand></VRTDataset>'
    )
    return folder / "d.vrt"


@strict
def test_only_the_window_of_a_vast_mosaic_is_read(tmp_path):
    assert in_view(mosaic(tmp_path, [(0, 30), (30, 40)], 400_000, 400_000, 200_000)) == right()


def test_a_missing_tile_is_a_void_and_not_the_sea(tmp_path):
    with warns("voids under 800 m²"):
        mepgeo.Site(
            RIDGE_MAST,
            area=layer([box(0, 0, 100, 80)]),
            terrain=mosaic(tmp_path, [(0, 50), (55, 15)]),
        )


def holed(mark):
    return lambda x, y: np.where((abs(x - 70) < 4) & (abs(y - 40) < 10), mark, ridge(x, y))


@pytest.mark.parametrize(
    ("mark", "profile"),
    [(-1, {"nodata": -1}), (np.nan, {}), (-9999, {}), (-3.4e38, {"dtype": "float32"}), (0, {})],
)
@pytest.mark.slow
def test_nodata_is_never_a_height_and_paths_keep_off_it(tmp_path, mark, profile):
    dem, even = (
        sampled(tmp_path / "d.tif", holed(mark), **profile),
        masts([(1, 40)], 5000.0, radius=9e3),
    )
    with quietly(), warns("DEM.*has voids under 160 m² of the site, as at 5000"):
        (path,) = solved(yard(even), terrain=dem).itertuples()
    assert path.exposure == pytest.approx(np.hypot(56, 10) + 8 + np.hypot(16, 10), rel=1e-4)
    assert 201.7 - 1e-3 < min(z for *_, z in path.geometry.coords) < 201.8


def test_ends_and_sensors_off_the_known_ground_are_named(tmp_path):
    dem = sampled(tmp_path / "d.tif", holed(np.nan))
    with refused("Sensors.*1: outside the DEM"):
        site_of(yard(masts([(1, 40), (130, 40)], 10.0)), terrain=dem)
    with refused("Sensors.*1: on a void of the DEM"):
        site_of(yard(masts([(1, 40), (70, 40)], 10.0)), terrain=dem)
    with (
        quietly(),
        pytest.raises(mepgeo.UnreachableError, match=r"goal is outside the DEM.*on a void"),
    ):
        solved(yard(RIDGE_MAST, goal=(70, 40)), terrain=dem)
    with refused("DEM.*does not overlap the site"):
        site_of(
            yard(RIDGE_MAST), terrain=sampled(tmp_path / "e.tif", ridge, bounds=(900, 0, 990, 90))
        )


@strict
def test_a_sensor_that_cannot_reach_the_site_needs_no_ground(tmp_path):
    sensors = masts([(1, 40), (900, 40)], 11.0, radius=[1000, 50])
    assert in_view(sampled(tmp_path / "d.tif", ridge), sensors) == right()


def test_the_area_ends_with_the_dem(tmp_path):
    dem = sampled(tmp_path / "d.tif", ridge, bounds=(0, 0, 100, 60))
    with warns("covers only 75.0% of the area"):
        assert in_view(dem) == right()
    default = mepgeo.Site(RIDGE_MAST, terrain=dem).coverage()
    assert box(X, Y, X + 100, Y + 60).buffer(1e-6).covers(default.geometry[0])


@strict
@pytest.mark.parametrize("kind", ["canopy", "dsm", "two canopies", "level"])
def test_cover_on_another_grid_blocks_sight(tmp_path, kind):
    dem = sampled(tmp_path / "d.tif", lambda x, y: 200, cell=7, bounds=(-23, -23, 124, 103))
    base = 0 if kind == "dsm" else 200
    cover = sampled(tmp_path / "c.tif", lambda x, y: ridge(x, y) - base)
    bare = sampled(tmp_path / "b.tif", lambda x, y: 0.5 * (x < 20), cell=5)
    terrain = {
        "dsm" if kind == "dsm" else "canopy": [bare, cover] if kind == "two canopies" else cover
    }
    # The target stays on the ground, and is hidden from where the cover is over its head.
    found = in_view(None if kind == "level" else dem, **terrain)
    assert found == pytest.approx(80 - (81 - (31 + 1 / 0.6)), abs=1e-3)


def test_cover_that_is_given_as_the_wrong_kind(tmp_path):
    dem, heights = sampled(tmp_path / "d.tif", ridge), sampled(tmp_path / "c.tif", lambda x, y: 9)
    with refused("looks like elevations.*dsm"):
        in_view(dem, canopy=dem)
    with refused("looks like heights.*canopy"):
        in_view(dem, dsm=heights)
    with refused("dsm needs the ground"):
        in_view(None, dsm=dem)
    with warns("under the surface of the buildings and trees, so it sees nothing"):
        assert in_view(dem, masts([(1, 40)], 5.0), canopy=heights) == 0


def test_heights_that_look_like_elevations(tmp_path):
    dem = sampled(tmp_path / "d.tif", ridge)
    with warns(
        "Sensors.*1: a height of 211 m looks like an elevation. The ground there is at 200 m"
    ):
        site_of(yard(masts([(1, 40), (5, 5)], [11.0, 211.0])), terrain=dem)
    with warns("Obstacles.*looks like an elevation"):
        built = {"obstacles": layer([box(60, 5, 70, 15)], height=[208.0])}
        site_of(yard(RIDGE_MAST) | built, terrain=dem, occlusion=True)
    with warns("target_height is 201.7 m"):
        site_of(yard(RIDGE_MAST), terrain=dem, target=mepgeo.Target(target_height=201.7))


def test_heights_are_off_until_asked_for_and_the_warning_names_the_way():
    wall = layer([box(20, 0, 21, 80)], height=["low"])
    with warns(r"has the attribute 'height'.*target_height=1.7\) or terrain=") as caught:
        site = mepgeo.Site(masts([(1, 40)], "tall", radius=15.0), wall, occlusion=True)
    assert len(caught) == 2 and site.exposure(line((1, 40), (19, 40)))[0] == pytest.approx(15)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"height": np.nan}, "no height.*above the ground"),
        ({"height": -1.0}, "height must be from 0"),
        ({"height": 5.0, "tilt": 20.0}, "a tilt needs a vfov"),
        ({"height": 5.0, "tilt": 120.0, "vfov": 30.0}, "tilt must be from -90 to 90"),
    ],
)
def test_a_sensor_that_is_not_fully_described(columns, message):
    with refused(message):
        mepgeo.Site(masts([(1, 40)], **columns), target=LOW)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"height": 5.0, "tilt": -20.0, "vfov": 30.0}, "looks up"),
        ({"height": 25.0, "radius": 20.0}, "higher than its radius reaches"),
    ],
)
def test_a_sensor_that_is_likely_to_be_described_wrongly(columns, message):
    with warns(message):
        site_of(yard(masts([(1, 40)], **columns)), target=LOW)


def test_the_heights_of_obstacles_in_other_columns_and_units():
    wall = layer([LineString([(11, 0), (11, 80)])], **{"Top (ft)": [3 / 0.3048]}, opaque=[True])
    options = {"occlusion": True, "target": LOW, "field_map": {"obstacle_height": "Top (ft)"}}
    with quietly():
        site = mepgeo.Site(masts([(1, 40)], 5.0), wall, **options)
    assert site.exposure(line((12, 40), (32, 40)))[0] == pytest.approx(11, abs=1e-3)


def test_options_that_need_a_dem_say_so():
    for target in (mepgeo.Target(slope_model="tobler"), mepgeo.Target(max_slope=20)):
        with warns("had no effect, as the ground is level. Give terrain="):
            mepgeo.Site([(0, 0)], model=mepgeo.Boolean(5), target=target)
