import pickle

import geopandas as gpd
import pytest
from support.layers import clean, refused, save, site_of

import mepgeo


def test_every_file_is_checked_before_the_work_and_none_is_left_by_a_failure(tmp_path):
    layers, steps = clean(), []
    site, ends = site_of(layers), (layers["start"], layers["goal"])
    (tmp_path / "taken.tif").touch()
    outputs = mepgeo.Outputs(path=tmp_path / "p.gpkg", field=tmp_path / "taken.tif")
    with refused("Give overwrite=True"):
        mepgeo.solve(site, *ends, outputs=outputs, progress=lambda *report: steps.append(report))
    assert not steps

    def stop_at_the_last_file(fraction, step):
        if step == "Writing the layers":
            raise mepgeo.Cancelled

    outputs = mepgeo.Outputs(path=tmp_path / "p.gpkg", field=tmp_path / "f.tif", cell_size=5)
    with pytest.raises(mepgeo.Cancelled):
        mepgeo.solve(site, *ends, outputs=outputs, progress=stop_at_the_last_file)
    assert [file.name for file in tmp_path.iterdir()] == ["taken.tif"]
    found = mepgeo.solve(site, *ends, outputs=outputs)
    assert gpd.read_file(tmp_path / "p.gpkg").geom_equals(found.paths).all()


def test_an_output_that_the_function_does_not_have_is_refused(tmp_path):
    layers = clean()
    with refused("solve has no output 'paths'. Did you mean 'path'"):
        mepgeo.solve(site_of(layers), None, layers["goal"], outputs=mepgeo.Outputs(paths="p.gpkg"))
    with refused("no start for the path"):
        outputs = mepgeo.Outputs(path=tmp_path / "p.gpkg")
        mepgeo.solve(site_of(layers), None, layers["goal"], outputs=outputs)


def test_the_candidates_are_an_input_too(tmp_path):
    layers = clean()
    poles = save({"poles": layers["sensors"]}, tmp_path / "poles.gpkg")
    options = {"candidates": poles, "outputs": mepgeo.Outputs(sensors_out=poles, overwrite=True)}
    with refused("that is an input"):
        mepgeo.place(site_of(layers), layers["start"], layers["goal"], **options)


def test_a_result_can_be_stored_and_drawn_later(tmp_path):
    layers = clean()
    found = mepgeo.critical(site_of(layers), layers["start"], layers["goal"], executor=1)
    later = pickle.loads(pickle.dumps(found))
    later.plot(tmp_path / "map.svg")
    assert f"{found.exposure:.5g}" in (tmp_path / "map.svg").read_text("utf-8")
