"""The rules of docs/architecture.md that a program can check."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FILES = sorted((ROOT / "mepgeo").rglob("*.py"))

# From the top down. Each imports only from itself and from those after it. A folder that is not
# listed counts as part of the one that holds it.
LAYERS = [
    "__main__",
    "cli",
    "warmup",
    "batch",
    "api.improve",
    "reporting",
    "api",
    "plotting",
    "inputs",
    "gis",
    "analysis.placing",
    "analysis",
    "solver.constrained",
    "solver",
    "solver.kinematic",
    "solver.timed",
    "solver.terrain",
    "solver.tube",
    "solver.grid",
    "solver.planar",
    "solver.planar.routes",
    "solver.planar.refine",
    "solver.planar.eikonal",
    "solver.planar.mesh",
    "solver.base",
    "solver.accuracy",
    "solver.domain",
    "model",
    "sensing",
    "parallel",
    "options",
    "util",
    "compiling",
    "util.folders",
    "util.arrays",
    "errors",
]


def name_of(file):
    return ".".join(file.relative_to(ROOT).with_suffix("").parts)


def layer_of(name):
    """The layer of a dotted name; None for the package's own names, such as its version."""
    within = [layer for layer in LAYERS if f"{name}.".startswith(f"mepgeo.{layer}.")]
    return max(within, key=len, default=None)


def imports(file):
    """Every dotted name that a file imports, wherever in the file it does so."""
    package = name_of(file).split(".")[:-1]
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            base += filter(None, [node.module])
            yield from (".".join([*base, alias.name]) for alias in node.names)


def crossings(forbidden):
    """The imports from the package for which `forbidden(importing layer, name)` holds."""
    return [
        f"{name_of(file)} imports {name}"
        for file in FILES
        for name in imports(file)
        if layer_of(name_of(file)) and name.split(".")[0] == "mepgeo"
        if name != "mepgeo.__version__" and forbidden(layer_of(name_of(file)), name)
    ]


def test_every_folder_is_small_and_has_its_place_in_the_order_and_in_the_manual():
    folders = {name_of(file.parent / "x").removesuffix(".x") for file in FILES} - {"mepgeo"}
    assert {layer_of(name) for name in folders} <= set(LAYERS[1:-1])
    assert max(Counter(file.parent for file in FILES).values()) < 25
    assert [file.name for file in FILES if not layer_of(name_of(file))] == ["__init__.py"]
    manual = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    assert not [name for name in folders if not re.search(rf" {name.split('.')[-1]}/ ", manual)]


@pytest.mark.slow
def test_no_folder_imports_from_one_above_it():
    def upward(layer, name):
        # A public name, taken from the package itself, may come from as high as `batch`.
        return LAYERS.index(layer_of(name) or "batch") < LAYERS.index(layer)

    assert crossings(upward) == []


@pytest.mark.slow
def test_solvers_reach_the_sensors_only_through_the_cost():
    assert not crossings(lambda layer, name: "solver" in layer and layer_of(name) == "sensing")


@pytest.mark.slow
def test_the_command_calls_only_the_api():
    allowed = (None, "cli", "warmup", "batch", "api.improve", "api", "options", "util", "errors")
    assert not crossings(lambda layer, name: layer == "cli" and layer_of(name) not in allowed)
    private = re.compile(r"(?<!self)(?<!os)\._(?!replace\b)[a-z]\w*")
    assert not [
        m for f in (ROOT / "mepgeo/cli").glob("*.py") for m in private.findall(f.read_text("utf-8"))
    ]


@pytest.mark.parametrize(
    ("package", "homes"),
    [
        ("matplotlib", {"plotting", "api", "api.improve", "reporting", "batch"}),
        ("pyogrio", {"gis"}),
        ("rasterio", {"gis"}),
    ],
)
@pytest.mark.slow
def test_heavy_dependencies_stay_in_their_folders(package, homes):
    users = [file for file in FILES if any(n.split(".")[0] == package for n in imports(file))]
    assert {layer_of(name_of(file)) for file in users} == homes


@pytest.mark.slow
def test_no_kernel_reads_the_options_as_its_cache_does_not_follow_them():
    for file in FILES:
        options = {name.rpartition(".")[2] for name in imports(file) if ".options." in name}
        tree = ast.parse(file.read_text("utf-8")) if options else ast.Module([], [])
        for function in tree.body:
            marks = {ast.unparse(each) for each in getattr(function, "decorator_list", [])}
            if marks & {"kernel", "short_kernel", "inner", "inline"}:
                read = {node.id for node in ast.walk(function) if isinstance(node, ast.Name)}
                assert not read & options, file


@pytest.mark.slow
def test_one_name_means_one_class():
    trees = (ast.parse(file.read_text("utf-8")) for file in FILES)
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
