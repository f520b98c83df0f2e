"""The files that a job writes: checked before the work, and written whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from typing import TYPE_CHECKING, Any

import pandas as pd
from geopandas import GeoDataFrame

from ..errors import InputError
from ..gis import sources
from ..gis.layer import Address
from ..gis.write import outputs
from ..gis.write.rasters import RasterGrid, Sampler, to_the_edge, write_raster
from ..gis.write.vectors import check_crs, write_drawing, write_table, write_vector, write_workbook
from ..inputs.problem import CheckedProblem
from ..inputs.site import CheckedSite
from ..model.scene import Scene
from ..options.commands import files_of
from ..options.kinds import PICTURE, RASTER, VECTOR, Output
from ..options.option import Option
from ..plotting.canvas import Canvas
from ..util.messages import choices
from ..util.progress import Progress, part, silent
from ..util.stopwatch import stopwatch

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Outputs:
    """Files for a function to write. All are checked before its work, and appear together.

    Parameters
    ----------
    **files : str or path
        Each keyword is a flag of the matching command, such as `path`, `field` or `plot`. The
        function's own docstring lists them. `"file.gpkg|layername=NAME"` names a layer.
    cell_size : float, optional
        The rasters' cells in metres. By default there are about 1,000 across.
    title, credit : str, optional
        The map's title, and the data's attribution to print on it.
    overwrite : bool
        Whether to replace files and layers that exist. An input is never replaced.
    keep : sequence of str or path
        Further layers that no output may replace.

    Examples
    --------
    >>> site = mepgeo.Site([(50, 50)], model=mepgeo.Attenuated(lam=4, mu=2), crs="local")
    >>> files = mepgeo.Outputs(path="path.gpkg", field="field.tif", cell_size=1)
    >>> found = mepgeo.solve(site, (0, 40), (100, 60), outputs=files)
    >>> sorted(os.listdir())
    ['field.tif', 'path.gpkg']
    """

    def __init__(
        self,
        *,
        cell_size: float | None = None,
        title: str | None = None,
        credit: str | None = None,
        overwrite: bool = False,
        keep: Sequence[str | os.PathLike[str]] = (),
        **files: str | os.PathLike[str] | None,
    ) -> None:
        self._files = {name: file for name, file in files.items() if file is not None}
        self._cell_size, self._title, self._credit = cell_size, title, credit
        self._overwrite, self._keep = overwrite, keep

    def _with(
        self, option: Option, file: str | os.PathLike[str] | None, overwrite: bool
    ) -> Outputs:
        """With a file that is the function's own argument."""
        other = copy(self)
        other._files = self._files | ({} if file is None else {option.name: file})
        other._overwrite = self._overwrite or overwrite
        return other


def save_layer(
    layer: GeoDataFrame, path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Write paths or any other features, in the format of the file's suffix.

    Unlike `to_file`, it also writes GPX for a handheld receiver, KMZ, DXF and spreadsheets.

    Parameters
    ----------
    layer : GeoDataFrame
    path : str or path
        A .gpkg, .shp, .geojson, .fgb, .parquet, .gpx, .kml, .kmz, .dxf, .csv or .xlsx file.
    overwrite : bool
        Whether to replace a file or a layer that exists.

    Examples
    --------
    >>> site = mepgeo.Site([(24.94, 60.17)], crs="EPSG:4326", model=mepgeo.Boolean(25))
    >>> paths = mepgeo.solve(site, (24.939, 60.17), (24.941, 60.17)).paths
    >>> mepgeo.save_layer(paths, "route.gpx")
    >>> len(geopandas.read_file("route.gpx", layer="tracks"))
    1
    """
    read = sources.read(layer, "features")
    (target,) = outputs.check({"the layer": (path, VECTOR)}, (), overwrite).values()
    frame = GeoDataFrame(read.table, geometry=read.geometry, crs=read.crs)
    with outputs.Staging() as staging:
        write_vector(staging, target, frame)


class OutputFiles:
    """Checked `Outputs`. Within `writing`, each method writes one file if it was asked for."""

    def __init__(
        self,
        wanted: Outputs | None,
        command: str,
        site: CheckedSite,
        scene: Callable[[], Scene],  # called only if there is a raster to cover its area
        inputs: Sequence[Address] = (),
    ) -> None:
        wanted = wanted or Outputs()
        kinds = {option.name: (option, option.kind) for option in files_of(command)}
        for name in wanted._files:
            if name not in kinds:
                raise InputError(f"{command} has no output {name!r}. {choices(name, kinds)}")
        self.title, self._site = wanted._title, site
        self.credit = site.credit if wanted._credit is None else wanted._credit
        asked = [each for name, each in kinds.items() if name in wanted._files]
        suffixes = {option: kind.suffixes for option, kind in asked if isinstance(kind, Output)}
        protected = [*site.inputs, *site.kept, *inputs, *map(Address.parse, wanted._keep)]
        files = {str(option): (wanted._files[option.name], suffixes[option]) for option in suffixes}
        whole = [str(it) for it, kind in asked if isinstance(kind, Output) and kind.is_whole]
        targets = outputs.check(files, protected, wanted._overwrite, whole)
        self._targets = {option: targets[str(option)] for option in suffixes}
        for target in targets.values():
            check_crs(target, site.frame.crs)
        self._weights = {
            option: 1 if target.path.suffix.lower() in VECTOR else 10
            for option, target in self._targets.items()
        }
        if RASTER in suffixes.values():
            self._grid = RasterGrid.over(scene().area, site.frame, wanted._cell_size)

    def __contains__(self, option: Option) -> bool:
        return option in self._targets

    def split(self, progress: Progress | None, work: int = 20) -> tuple[Progress, Progress]:
        """Progress for the work and for the writing. A raster or a map counts as 10."""
        share = work / (work + sum(self._weights.values()))
        return part(progress or silent, 0, share), part(progress or silent, share, 1)

    @contextmanager
    def writing(self, progress: Progress) -> Iterator[None]:
        self._progress, self._done = progress, 0
        with outputs.Staging() as self._staging, stopwatch(progress):  # for its notice of compiling
            yield

    def features(self, option: Option, table: GeoDataFrame | None, kind: str | None) -> None:
        if option in self:
            self._share(option)(0, "Writing the layers")
            write_vector(self._staging, self._targets[option], table, kind)

    def table(self, option: Option, table: pd.DataFrame) -> None:
        if option in self:
            self._share(option)(0, "Writing the tables")
            write_table(self._staging, self._targets[option], table)

    def whole(self, option: Option, write: Callable[[outputs.Staging, Address], None]) -> None:
        if option in self:
            self._share(option)(0, "Writing the site")
            write(self._staging, self._targets[option])

    def workbook(self, option: Option, make: Callable[[], Mapping[str, pd.DataFrame]]) -> None:
        if option in self:
            self._share(option)(0, "Writing the tables")
            write_workbook(self._staging, self._targets[option], make())

    def drawing(self, option: Option, layers: Mapping[str, GeoDataFrame], lettering: float) -> None:
        if option in self:
            self._share(option)(0, "Writing the drawing")
            write_drawing(self._staging, self._targets[option], layers, lettering)

    def raster(
        self,
        option: Option,
        quantity: str,
        sampler: Callable[[Progress], Sampler | Mapping[str, Sampler]],
        tags: Mapping[str, Any],
        extends: bool = True,
    ) -> None:
        """`sampler` makes the function that gives the values, or one for each band."""
        if option in self:
            progress, grid, tags = self._share(option), self._grid, {**self._site.tags(), **tags}
            units = self._site.units
            tags["unit"] = units.intensity if quantity == "intensity" else units.exposure
            sample = sampler(part(progress, 0, 0.5))
            bands = sample if isinstance(sample, Mapping) else {quantity: sample}
            if extends:
                cells = (grid.area, grid.cell_size)
                bands = {name: to_the_edge(*cells, each) for name, each in bands.items()}
            target, writing = self._targets[option], part(progress, 0.5, 1)
            write_raster(self._staging, target, grid, bands, quantity, tags, writing)

    def is_picture(self, option: Option) -> bool:
        return option in self and self._targets[option].path.suffix.lower() in PICTURE

    def figure(self, option: Option, draw: Callable[[Canvas], Figure]) -> None:
        """`draw` is called only if the figure is wanted, so only then is matplotlib imported."""
        if option in self:
            self._share(option)(0, "Drawing")
            figure = draw(Canvas(self.title, self.credit))
            outputs.write_figure(self._staging, self._targets[option], figure)

    def film(self, option: Option, render: Callable[[Progress], bytes]) -> None:
        if option in self:
            content = render(self._share(option))
            with self._staging.file(self._targets[option]) as draft:
                draft.write_bytes(content)

    def document(self, option: Option, render: Callable[[str], bytes]) -> None:
        """`render` gives the bytes of a file with this suffix."""
        if option in self:
            self._share(option)(0, "Writing the report")
            target = self._targets[option]
            content = render(target.path.suffix.lower())
            with self._staging.file(target) as draft:
                draft.write_bytes(content)

    def _share(self, option: Option) -> Progress:
        total, low = sum(self._weights.values()), self._done
        self._done += self._weights[option]
        return part(self._progress, low / total, self._done / total)


def files_for(problem: CheckedProblem, command: str, wanted: Outputs | None) -> OutputFiles:
    return OutputFiles(wanted, command, problem.site, lambda: problem.scene, problem.inputs)
