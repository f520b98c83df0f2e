"""Builds the zip that QGIS installs: `python mep_qgis/build_zip.py dist/mepgeo_qgis.zip`."""

import sys
import zipfile
from pathlib import Path

SCRIPT = Path(__file__).resolve()
TOP_FOLDER = "mepgeo_qgis"
CONTENTS = (
    "metadata.txt",
    "__init__.py",
    "LICENSE",
    "README.md",
    "pyproject.toml",  # lists the packages that the set-up algorithm installs
    "mep_qgis/**/*.svg",
    "mep_qgis/**/*.py",
    "mepgeo/**/*.py",
    "mepgeo/inputs/example_catalogue.csv",
    "mepgeo/reporting/*.jinja",
    "mepgeo/reporting/locale/*.po",
    "mepgeo/reporting/*.typ",
    "examples/README.md",  # credits the example's data
    "examples/depot.gpkg",
    "examples/helsinki.gpkg",
    "examples/qgis/*.qgs",
    "examples/qgis/*.model3",
)


def build(target: Path) -> None:
    """Write the zip. The same sources always give the same bytes."""
    root = SCRIPT.parent.parent
    found = {pattern: sorted(set(root.glob(pattern)) - {SCRIPT}) for pattern in CONTENTS}
    if absent := [pattern for pattern, paths in found.items() if not paths]:
        sys.exit(f"Cannot build the plugin without {', '.join(absent)}")
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w") as archive:
        for paths in found.values():
            for path in paths:
                entry = zipfile.ZipInfo(f"{TOP_FOLDER}/{path.relative_to(root).as_posix()}")
                entry.external_attr = 0o100644 << 16
                archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    build(Path(sys.argv[1]))
