"""Lists what programs can rely on, one promise a line, using only what any user can see.

At a release, `python tests/released/interface.py > tests/released/VERSION/interface.txt`.
"""

import contextlib
import inspect
import io
import json
import re
import tempfile
import warnings
from pathlib import Path

import geopandas as gpd
import pandas as pd
import rasterio

import mepgeo
from mepgeo.cli import main

SITE = Path(__file__).parent / "0.1.0" / "site.gpkg"
RESULTS = ("Field", "Corridor", "Criticality", "Placement", "Solution")  # users make none of these
RUNS = {
    "solve": "--speed 2 --path p.gpkg --field f.tif --intensity-raster i.tif --coverage c.gpkg",
    "score": "--speed 2 --out s.gpkg",
    "intensity": "--out i.tif --coverage c.gpkg",
    "corridor": "--path p.gpkg --polygon c.gpkg --field f.tif",
    "critical": "--path p.gpkg --sensors-out s.gpkg --failure-paths f.gpkg --profile p.csv",
    "place": "--path p.gpkg --sensors-out s.gpkg --candidates {site}|layername=poles",
    "batch": "--speed 2 --out . --workers 1",
    "study": "--failure-rate 0.5 --trials 2 --out . --workers 1",
}


def python_names():
    for name in mepgeo.__all__:
        thing = getattr(mepgeo, name)
        yield f"python {name}"
        if inspect.isclass(thing) and issubclass(thing, Exception):
            yield from (f"python {name} is a {base.__name__}" for base in thing.__mro__[1:-2])
            continue
        if name not in RESULTS:
            yield from _arguments(name, thing)
        for member in dir(thing) if inspect.isclass(thing) else ():
            if not member.startswith("_"):
                yield f"python {name}.{member}"
                if inspect.isroutine(method := getattr(thing, member)) and name != "Study":
                    yield from _arguments(f"{name}.{member}", method)


def _arguments(name, function):
    arguments = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    required = [p.name for p in arguments if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    yield f"python {name} requires {', '.join(required) or 'nothing'}"
    for position, argument in enumerate(arguments):
        if argument.kind == argument.POSITIONAL_OR_KEYWORD:
            yield f"python {name} takes {argument.name} at {position}"
        if argument.default is not argument.empty:
            yield f"python {name} takes {argument.name}={argument.default!r}"


def python_results(folder):
    site, ends, draft = mepgeo.Site.open(SITE), (SITE, SITE), {"accuracy": "draft"}
    poles, scenarios = f"{SITE}|layername=poles", [{"name": "one", "site": SITE}]
    results = {
        "Field.paths": site.solve(SITE, **draft).paths(SITE, speed=2),
        "Site.score": site.score(SITE, speed=2),
        "Site.coverage": site.coverage(),
        "corridor": mepgeo.corridor(site, *ends, **draft),
        "critical": mepgeo.critical(site, *ends, executor=1, **draft),
        "place": mepgeo.place(site, *ends, candidates=poles, executor=1, **draft),
        "run_batch": mepgeo.run_batch(scenarios, folder / "batch", executor=1),
        "run_study": mepgeo.run_study(
            site, *ends, folder / "study", failure_rate=0.5, trials=2, executor=1, **draft
        ),
    }
    for name, result in results.items():
        yield from _parts(f"result {name}", result)


def _parts(name, value, depth=0):
    if isinstance(value, pd.DataFrame):
        yield from (f"{name}[{column}]" for column in value.columns)
        yield from (f"{name}.attrs[{key}]" for key in value.attrs)
    elif not depth:
        if isinstance(value, tuple):
            yield f"{name} unpacks as {', '.join(value._fields)}"
        for member in dir(value):
            if not member.startswith("_") and not callable(part := getattr(value, member)):
                yield f"{name}.{member}"
                yield from _parts(f"{name}.{member}", part, 1)


def flags():
    for command in RUNS:
        text = _printed(command, "--help")[1]
        for flag, choices in re.findall(r"^  (--[\w-]+)(?: \{(\S+)\})?", text, re.M):
            yield f"flag {command} {flag}"
            yield from (f"flag {command} {flag} {word}" for word in choices.split(",") if word)


def outputs(folder):
    table = folder / "scenarios.csv"
    table.write_text(f"name,site\none,{SITE}\n", encoding="utf-8")
    for command, line in RUNS.items():
        (out := folder / command).mkdir()
        words = [
            out / word if re.fullmatch(r"\w*\.[a-z]*", word) else word.format(site=SITE)
            for word in line.split()
        ]
        source = table if command == "batch" else SITE
        status, text = _printed(command, source, *words, "--json")
        yield f"exit {command} {status}"
        yield from _keys(f"json {command} ", json.loads(text))
        for file in sorted(out.iterdir()):
            yield from (f"file {command} {file.name} {part}".strip() for part in _contents(file))
    for fault, words in (
        ("missing file", ["nowhere.gpkg"]),
        ("unreachable", [SITE, "--start=85,15"]),
    ):
        status, text = _printed("solve", *words, "--json")
        yield f"exit solve, {fault} {status}"
        yield from _keys(f"json solve, {fault} ", json.loads(text))


def _keys(prefix, value):
    if isinstance(value, list):
        for item in value:
            yield from _keys(prefix, item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}{key}"
            yield from _keys(f"{prefix}{key}.", item)


def _contents(file):
    if file.suffix == ".tif":
        with rasterio.open(file) as raster:
            return [f"tag {name}" for name in raster.tags()]
    read = {".csv": pd.read_csv, ".gpkg": gpd.read_file}.get(file.suffix)
    return list(read(file).columns) if read else [""]


def _printed(*words):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()):
        try:
            status = main(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
    return status, printed.getvalue()


def promises():
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mepgeo.MepgeoWarning)
            results = list(python_results(Path(one)))
        return sorted({*python_names(), *results, *flags(), *outputs(Path(other))})


if __name__ == "__main__":
    print("\n".join(promises()))
