"""The table of options agrees with the Python functions, which cannot be made from it."""

import inspect
from dataclasses import fields

import pytest

import mepgeo
from mepgeo.options import commands
from mepgeo.options.kinds import Number, Output
from mepgeo.options.sensors import MODELS, OPTIONAL, PARAMETERS

FUNCTIONS = {
    "solve": mepgeo.solve,
    "score": mepgeo.Site.score,
    "intensity": mepgeo.Site.save_maps,
    "corridor": mepgeo.corridor,
    "critical": mepgeo.critical,
    "place": mepgeo.place,
    "improve": mepgeo.improve,
    "phases": mepgeo.phases,
    "study": mepgeo.run_study,
    "assess": mepgeo.assess,
    "report": mepgeo.report,
    "compare": mepgeo.compare,
    "site": mepgeo.save_site,
}
IN_THE_MODEL = ("param", "existing_model", "existing_param")
IN_OPEN = ("unset",)  # among the keywords of `Site.open`


@pytest.mark.parametrize("command", FUNCTIONS)
def test_each_option_is_an_argument_with_the_same_default(command):
    takers = (
        mepgeo.Site,
        mepgeo.Target,
        mepgeo.Detection,
        mepgeo.Terrain,
        mepgeo.Timing,
        mepgeo.Outputs,
        FUNCTIONS[command],
    )
    arguments = {n: p for each in takers for n, p in inspect.signature(each).parameters.items()}
    for option in commands.options_of(command):
        if option in commands.FIXED_STEP:
            assert option.name in inspect.signature(mepgeo.FixedStep).parameters
        elif isinstance(option.kind, Output) and option.kind.suffixes:
            assert f"`{option.name}`" in FUNCTIONS[command].__doc__
        elif option.name not in (*IN_THE_MODEL, *IN_OPEN):
            may_be_saved = option.name in ("breach", "reverse", "friction", "required_chance")
            may_be_saved |= option in commands.PRICING
            unstated = None if may_be_saved else inspect.Parameter.empty
            assert arguments[option.argument].default in (option.default, unstated)


@pytest.mark.parametrize("name", MODELS)
def test_each_model_has_a_class_with_its_parameters(name):
    expected = {
        PARAMETERS[each].argument for each in (*MODELS[name].needs, *MODELS[name].takes, *OPTIONAL)
    }
    expected |= {"distances", "responses"} if name == "curve" else set()
    assert {each.name for each in fields(getattr(mepgeo, name.capitalize()))} == expected


@pytest.mark.parametrize(
    ("kind", "good", "bad"),
    [
        (Number(above=0), [1e-9, "2.5", 10**30], [0, -1, "x", None, float("inf"), float("nan")]),
        (Number(at_least=0, under=100), [0, 99.9], [100, -1e-9]),
        (Number(above=0, may_be_infinite=True), [float("inf")], [float("nan"), 0]),
        (Number(), [-1e300], [float("-inf"), float("inf")]),
        (Number(at_least=1, at_most=3, whole=True), [1, 3], [0, 4, 2.0, "2"]),
    ],
)
def test_ranges(kind, good, bad):
    assert [kind.checked(value) for value in good] == [float(value) for value in good]
    for value in bad:
        with pytest.raises(ValueError, match="must be a"):
            kind.checked(value)
