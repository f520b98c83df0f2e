"""Ground that takes time or a toll: zones of speed, fences that can be crossed, and detectors."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from ..util.arrays import Flags, Floats, Geometries, Ints
from ..util.geometry import left_normals, lengths_of, outline_of, segments_of

# An edge is a row x0, y0, x1, y1, and then these columns. For the edge of a zone, they are the
# speed factors to its left and right. For a piece of fence, they are the seconds that it takes
# to cross from that side at its first point, and the last two are the same at its second.
LEFT, RIGHT, LAST_LEFT, LAST_RIGHT = range(4, 8)
GRAIN = 2.0**-23  # metres: edges that only rounding parts become one
_JOINED = 0.03  # metres between the ends of fences, within which they count as joined
_WITHIN_GATE = 5e-3  # metres from its end, which is clear of the guides round that end
_MOST_MESHED = 1_000_000  # edges of zones


def skin_of(size: float) -> float:
    """The metres within which a point is on an obstacle, on a site of this size."""
    return float(np.clip(1e-10 * size, 2e-6, 4e-5))


@dataclass(frozen=True, eq=False)
class Zones:
    """The edges between zones, each with the slower side on its left. Outside, the factor is 1."""

    edges: Floats = field(default_factory=lambda: np.empty((0, 6)))
    cell: float = np.inf  # metres across the smallest cell of any raster that they came from
    gridded: Flags | None = None  # which edges lie between such cells, if only some do

    @classmethod
    def between(cls, edges: Floats) -> Zones:
        """From edges that may have the slower side on either hand, or none."""
        edges = edges[edges[:, LEFT] != edges[:, RIGHT]]
        turned = edges[:, LEFT] > edges[:, RIGHT]
        return cls(np.where(turned[:, None], edges[:, [2, 3, 0, 1, RIGHT, LEFT]], edges))

    @classmethod
    def of_faces(cls, faces: Geometries, factors: Floats) -> Zones:
        """From polygons that do not overlap, and that share their vertices where they meet."""
        edges, _, _, face = outline_of(faces)
        ids = np.unique((edges + 0.0).view(complex), return_inverse=True)[1].reshape(-1, 2)
        keys = ids.min(axis=1) * ids.size + ids.max(axis=1)
        _, first, edge = np.unique(keys, return_index=True, return_inverse=True)
        beyond, second = np.ones(len(first)), first[edge] != np.arange(len(edge))
        beyond[edge[second]] = factors[face[second]]
        return cls.between(np.column_stack([edges[first], factors[face[first]], beyond]))

    @classmethod
    def of(cls, polygons: Geometries, factors: Floats) -> Zones:
        """From polygons of which the later counts where they overlap."""
        faces, zone = overlay(polygons)
        return cls.of_faces(faces, np.asarray(factors, float)[zone])

    @property
    def drawn(self) -> Flags:
        """Which edges are those of polygons and lines."""
        return np.full(len(self), self.cell == np.inf) if self.gridded is None else ~self.gridded

    @property
    def is_dense(self) -> bool:
        """Whether no mesh can follow so many edges, as where every cell has its own speed."""
        return len(self) > _MOST_MESHED and self.cell < np.inf

    @property
    def fastest(self) -> float:
        return float(self.edges[:, RIGHT].max(initial=1.0))

    def __len__(self) -> int:
        return len(self.edges)


def overlay(polygons: Geometries) -> tuple[Geometries, Ints]:
    """The faces into which polygons cut each other, and the last polygon that holds each."""
    noded = shapely.union_all(shapely.boundary(polygons), grid_size=GRAIN)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
    face, polygon = shapely.STRtree(polygons).query(shapely.point_on_surface(faces), "intersects")
    last = np.full(len(faces), -1)
    np.maximum.at(last, face, polygon)
    return faces[last >= 0], last[last >= 0]


@dataclass(frozen=True, eq=False)
class Fences:
    """Obstacles that can be crossed. A line takes its delay either way, a polygon on entry.

    `beams` are the lines of detectors that stand on no obstacle. They have edges with no delay.
    """

    shapes: Geometries = field(default_factory=lambda: np.empty(0, object))
    delays: Floats = field(default_factory=lambda: np.empty(0))  # seconds
    opaque: Flags = field(default_factory=lambda: np.empty(0, bool))
    edges: Floats = field(default_factory=lambda: np.empty((0, 8)))
    owner: Ints = field(default_factory=lambda: np.empty(0, int))  # each edge's, of `lines`
    heights: Floats = field(default_factory=lambda: np.empty(0))  # metres, or infinity
    breached: Ints = field(default_factory=lambda: np.empty(0, int))  # and whose delay it has
    watched: Ints = field(default_factory=lambda: np.empty((0, 2), int))  # see `Detectors`
    beams: Geometries = field(default_factory=lambda: np.empty(0, object))

    @classmethod
    def of(
        cls,
        shapes: Geometries,
        delays: Floats,
        opaque: Flags | None = None,
        heights: Floats | None = None,
    ) -> Fences:
        """From single lines and polygons."""
        shapes, delays = np.array(list(shapes), dtype=object), np.asarray(delays, float)
        solid = shapely.get_dimensions(shapes) == 2
        lines, line = segments_of(shapes[~solid])
        walls, _, _, polygon = outline_of(shapes[solid])
        owner = np.append(np.flatnonzero(~solid)[line], np.flatnonzero(solid)[polygon])
        seconds = [np.where(solid, 0.0, delays)[owner], delays[owner]]
        edges = np.column_stack([np.vstack([lines, walls]), *seconds, *seconds])
        opaque = np.zeros(len(shapes), bool) if opaque is None else opaque
        heights = np.full(len(shapes), np.inf) if heights is None else heights
        return cls(
            shapes, delays, opaque, edges, owner, heights, owner, np.zeros((len(edges), 2), int)
        )

    @property
    def lines(self) -> Geometries:
        """All that has edges: the shapes, and then the beams."""
        return np.append(self.shapes, self.beams)

    def cut_into(self, pieces: list[Floats]) -> Fences:
        """The same shapes, with some rows of edges in place of each edge."""
        whole = np.arange(len(pieces)).repeat(list(map(len, pieces)))
        owners = {"owner": self.owner[whole], "breached": self.breached[whole]}
        return replace(self, edges=np.vstack(pieces), watched=self.watched[whole], **owners)

    def gates(self, tolls: Floats) -> tuple[Floats, Floats]:
        """Points just within each end at which an edge is easier to cross than the next.

        With them come the edges' normals. A solver that crosses there overlooks no gate, and no
        gap between detectors, however narrow. `tolls` has each edge's, from its left and its right.
        """
        ends, edges = self.edges[:, :LEFT].reshape(-1, 2), self.edges.repeat(2, axis=0)
        terms = np.stack([self.edges[:, LEFT:].reshape(-1, 2), tolls.repeat(2, axis=0)], axis=1)
        points, normals = shapely.points(ends), left_normals(edges)
        end, other = shapely.STRtree(points).query(points, "dwithin", _JOINED)
        is_alike = (normals[end] * normals[other]).sum(axis=1)[:, None, None] >= 0
        beside = np.where(is_alike, terms[other], terms[other, :, ::-1])
        end = np.unique(end[(1.001 * terms[end] < beside).any(axis=(1, 2))])
        share = np.minimum(_WITHIN_GATE / lengths_of(edges[end]), 0.5)[:, None]
        return ends[end] + share * (ends[end ^ 1] - ends[end]), normals[end]

    def __len__(self) -> int:
        return len(self.shapes)


@dataclass(frozen=True, eq=False)
class Detectors:
    """Sensors that have one chance pd at each crossing, which adds a toll of -ln(1 - pd).

    Those that watch the same edge are a group. `Fences.watched` has the group that a target meets
    when it crosses each edge from its left, and from its right. Group 0 is empty.
    """

    shapes: Geometries = field(default_factory=lambda: np.empty(0, object))  # as they were drawn
    tolls: Floats = field(default_factory=lambda: np.empty(0))  # 0 for one that has failed
    members: Ints = field(default_factory=lambda: np.empty((0, 2), int))  # group, detector

    @property
    def least_toll(self) -> float:
        """Of those that work; 0 if there are none."""
        return float(min(self.tolls[self.tolls > 0], default=0.0))

    def tolls_of(self, groups: Ints) -> Floats:
        group, detector = self.members.T
        sums = np.bincount(group, self.tolls[detector], groups.max(initial=0) + 1)
        return sums.astype(float)[groups]

    def shares(self, groups: Ints) -> Floats:
        """Each one's part of the tolls of some crossings."""
        group, detector = self.members.T
        times = np.bincount(groups, minlength=group.max(initial=0) + 1)
        return np.bincount(detector, times[group], len(self)) * self.tolls

    def __len__(self) -> int:
        return len(self.shapes)
