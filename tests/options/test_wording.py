"""One fault, as Python, the command, a batch and QGIS each hear of it."""

import re
from pathlib import Path

import pytest
from support.layers import clean, command, quietly, save
from support.work import Here

import mepgeo
from mepgeo.options.wording import CALLER_VARIABLE

FAULTS = {
    "an option": (
        {"clearance": -1},
        [
            "clearance must",
            "--clearance must",
            "clearance must",
            "“Clearance from obstacles (m)” must",
        ],
    ),
    "a parameter": (
        {"model": "attenuated"},
        ["lam=VALUE in the model", "--param lambda=VALUE", "in the column lambda", "for “Lambda, "],
    ),
    "an attribute": (
        {"model": "boolean"},
        [
            "field_map={'radius': 'my range'}",
            '--field-map "radius=my range"',
            "radius=my range in the column field_map",
            "the column my range, with the button to the right of “Range (radius, m)”",
        ],
    ),
}


@pytest.fixture
def site(tmp_path):
    layers = clean()
    layers["sensors"] = layers["sensors"][["geometry"]].assign(**{"my range": 20})
    return save(layers, tmp_path / "site.gpkg")


@pytest.mark.parametrize("fault", FAULTS)
def test_each_caller_is_told_in_its_own_words(fault, site, tmp_path, capsys, monkeypatch):
    options, expected = FAULTS[fault]
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    with quietly(), pytest.raises(mepgeo.InputError) as python:
        mepgeo.Site.open(site, **options)
    said = [str(python.value), command(capsys, "solve", site, *flags)[1]["error"]]
    with quietly():
        rows = [{"site": site, **options}]
        said.append(mepgeo.run_batch(rows, tmp_path / "out", executor=Here())["message"][0])
    monkeypatch.setenv(CALLER_VARIABLE, "qgis")
    said.append(command(capsys, "solve", site, *flags)[1]["error"])
    for message, words in zip(said, expected, strict=True):
        assert words in message
    assert ["--" in message for message in said] == [False, True, False, False]


def test_place_says_which_sensors_it_means(site, capsys, monkeypatch):
    existing = ["place", site, "--existing-model", "boolean"]
    new = [*existing, "--existing-param", "radius=9", "--model", "attenuated", "--param", "mu=2"]
    assert "--existing-param radius=METRES" in command(capsys, *existing)[1]["error"]
    assert "Give --param lambda=VALUE" in command(capsys, *new)[1]["error"]
    monkeypatch.setenv(CALLER_VARIABLE, "qgis")
    assert "“Existing sensors: range (radius, m)”" in command(capsys, *existing)[1]["error"]
    assert "“New sensors: lambda" in command(capsys, *new)[1]["error"]


def test_no_message_below_the_command_spells_a_flag():
    package = Path(mepgeo.__file__).parent
    files = [file for file in package.rglob("*.py") if file.parent.name not in ("cli", "options")]
    spelt = re.compile(r"""^ *(?:[^#`\n]*?f?["'])[^`\n]*?(?<![\w"-])--[a-z].*""", re.MULTILINE)
    assert not [line for file in files for line in spelt.findall(file.read_text("utf-8"))]
