"""A catalogue of products, as people keep one."""

import pandas as pd
import pytest
from support.layers import layer, refused, strict, warns

import mepgeo
from mepgeo.inputs.catalogue import MADE_UP, catalogue_of
from mepgeo.inputs.sensors.fixed import fixed_sensors

HEAD = "product,kind,price,pixels,fov,pd,delay\n"
CAMERA = "Dome,sensor,450,1920,90,,\n"


@pytest.fixture(scope="module")
def site():
    cameras = layer([(0, 0), (9, 0), (9, 9)], IR=[20, 20, 0], Fixed=["Yes", None, "n"])
    lens = mepgeo.Camera(1280, fov=70, azimuth=0)
    return mepgeo.Site(cameras, model=lens, field_map={"night_radius": "IR"})._checked


@pytest.fixture
def read(site, tmp_path):
    def catalogue(text):
        (path := tmp_path / "prices.csv").write_text(text, "utf-8")
        return catalogue_of(path, site)

    return catalogue


@strict
def test_every_form_gives_the_same_products(site, read, tmp_path):
    table = pd.DataFrame(
        {"Product": ["Dome", "Cable"], "Kind": ["Sensor", "detectors"], "Price (EUR)": [1200.5, 45]}
        | {"model": ["DS-2", None], "pixels": [1920, None], "IR": [30, None], "pd": [None, 0.9]}
    )
    mepgeo.save_site(tmp_path / "site.gpkg", crs="local", catalogue=table)
    mepgeo.save_layer(layer([(0, 0)] * 2, **table), tmp_path / "prices.xlsx")
    german = (
        "Preisliste\n\nProduct;Kind;Unit price;pixels;IR;pd\n"
        "Dome;sensor;1.200,50 €;1920;30;\nCable;detector;45,- €;;;0,9\n"
    )
    forms = [table, tmp_path / "prices.xlsx", tmp_path / "site.gpkg"]
    for dome, cable in [*(catalogue_of(form, site) for form in forms), read(german)]:
        assert (dome.name, dome.kind, dome.price, cable.price) == ("Dome", "sensor", 1200.5, 45)
        assert dome.model == {"model": "camera", "pixels": 1920, "fov": 70, "night_radius": 30}
        assert (cable.pd(site), cable.delay(site), dome.pd(site)) == (0.9, 0, 0)


@pytest.mark.parametrize(
    ("cell", "price"),
    [("€ 450", 450), ("$1,200.50", 1200.5), ("1 200 kr", 1200), ("1,200", 1200), ("12.5/m", 12.5)],
)
def test_prices_as_they_are_typed(read, cell, price):
    assert read(f'{HEAD}Beam,detector,"{cell}",,,0.9,\n')[0].price == price


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Bullet,sensor,,1920,60,,", "row 3: “Bullet” has no price. Fill in what one costs"),
        ("Mesh,barrier,0,,,,45", "row 3: “Mesh” has the price 0. Fill in what a metre costs"),
        ("Mesh,barrier,-5,,,,45", "row 3: .* the price -5"),
        ("Mesh,barrier,on request,,,,45", "row 3: price 'on request' is not a number"),
        ("Mesh,barrier,1.200,,,,45", "row 3: price '1.200' could be .* Write 1200 or 1.20"),
        ('Mesh,barrier,"1,200",,,,45', "row 3: price '1,200' could be a decimal or thousands"),
        ("Mesh,barrier,$9,,,,45\nWall,barrier,9 €,,,,90", "Give all in one currency"),
        ("Dog,animal,5,,,,", "row 3: “Dog” has the unknown kind 'animal'. Choose sensor, det"),
        ("Dog,,5,,,,", "row 3: “Dog” has no kind"),
        (",sensor,5,1920,90,,", "row 3: no product"),
        ("dome,sensor,5,1920,90,,", "rows 2 and 3: the product “dome” is listed twice"),
        ("Cable,detector,5,,,,", "row 3: a detector needs a pd"),
        ("Cable,detector,5,,,90,", "row 3: pd must be a chance"),
        ("Mesh,barrier,5,,,,", "row 3: a barrier needs a delay"),
        ("Bullet,sensor,5,1920,400,,", "row 3: fov must be"),
        ("".join(f"P{n},barrier,5,,,,9\n" for n in range(50)), "51, and the limit is 50"),
    ],
)
def test_a_fault_is_told_with_its_row(read, row, message):
    with refused(message):
        read(f"{HEAD}{CAMERA}{row}\n")


def test_a_sensor_needs_its_models_parameters(read):
    with refused("row 2: the boolean model needs radius"):
        read("product,kind,price,model\nRadar,sensor,900,boolean\n")


def test_no_affordable_product(read):
    catalogue = read(f"{HEAD}Bullet,sensor,900,1920,40,,\n{CAMERA}")
    for budget in (0, 450):
        catalogue.check_affordable(budget)
    with refused("The cheapest is “Dome” .*row 3.* 450. Raise the budget, or give budget=0 to"):
        catalogue.check_affordable(449)


def test_what_is_assumed_or_unused_is_said(site, read):
    assert catalogue_of("example", site).assumptions == (MADE_UP,)
    with warns("'range' is not used. If it holds the radius"):
        catalogue = read("product,kind,price,pixels,range\nDome,sensor,5,1920,30\n")
    assert catalogue.assumptions == ("“Dome” takes the site's fov.",)
    with pytest.warns(mepgeo.DoubtfulInputWarning, match="taken to be still and always on"):
        read("product,kind,price,duty\nSolar,sensor,5,0.2\n")


def test_fixed_sensors(site):
    assert fixed_sensors(site).tolist() == [True, False, False]
