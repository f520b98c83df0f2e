"""What a camera sees, by projecting points onto its picture and casting rays at each wall."""

import numpy as np
import shapely


def in_picture(camera, points):
    """`camera` has x, y, height, azimuth, tilt, fov, vfov and radius. Points are rows (x, y, z)."""
    turn, tilt = np.radians([camera["azimuth"], camera["tilt"]])
    forward = np.array([np.sin(turn) * np.cos(tilt), np.cos(turn) * np.cos(tilt), -np.sin(tilt)])
    right = np.array([np.cos(turn), -np.sin(turn), 0])
    rays = points - [camera["x"], camera["y"], camera["height"]]
    depth, (wide, high) = rays @ forward, np.tan(np.radians([camera["fov"], camera["vfov"]]) / 2)
    across, up = np.abs(rays @ right), np.abs(rays @ np.cross(right, forward))
    in_range = np.linalg.norm(rays, axis=-1) <= camera["radius"]
    return (across <= wide * depth) & (up <= high * depth) & in_range


def in_band(sensor, points):
    x, y, z = np.moveaxis(points - [sensor["x"], sensor["y"], sensor["height"]], -1, 0)
    off = (np.degrees(np.arctan2(x, y)) - sensor["azimuth"] + 180) % 360 - 180
    below = np.degrees(np.arctan2(-z, np.hypot(x, y))) - sensor["tilt"]
    in_range = x * x + y * y + z * z <= sensor["radius"] ** 2
    return (np.abs(off) <= sensor["fov"] / 2) & (np.abs(below) <= sensor["vfov"] / 2) & in_range


def in_sight(sensor, points, walls):
    """Each wall is (x0, y0, x1, y1, height)."""
    rays = points - [sensor["x"], sensor["y"], sensor["height"]]
    clear = np.ones(points.shape[:-1], bool)
    for x0, y0, x1, y1, top in walls:
        ax, ay, ex, ey = x0 - sensor["x"], y0 - sensor["y"], x1 - x0, y1 - y0
        across = rays[..., 0] * ey - rays[..., 1] * ex
        t, u = (ax * ey - ay * ex) / across, (ax * rays[..., 1] - ay * rays[..., 0]) / across
        under = sensor["height"] + t * rays[..., 2] < top
        clear &= ~((t > 0) & (t < 1) & (u >= 0) & (u <= 1) & under)
    return clear


def sees(sensor, xy, heights, walls=(), shape=in_picture):
    """Whether it sees a point at any of these heights over each of (n, 2) places."""
    points = np.stack(np.broadcast_arrays(xy[:, [0]], xy[:, [1]], np.atleast_1d(heights)), axis=-1)
    return (shape(sensor, points) & in_sight(sensor, points, walls)).any(axis=1)


def footprint_area(camera, height, cells=1200):
    """By counting points of a lattice, which is turned so that no side runs along its rows."""
    reach, spin = camera["radius"], np.array([[0.83, 0.5578], [-0.5578, 0.83]])
    box = np.array([[-reach, -reach], [reach, reach]], float)
    for _ in range(2):
        u, v = (np.linspace(low, high, cells) for low, high in box.T)
        places = np.stack(np.meshgrid(u, v), axis=-1).reshape(-1, 2)
        seen = places[sees(camera, places @ spin + [camera["x"], camera["y"]], height)]
        cell = (u[1] - u[0]) * (v[1] - v[0]) * np.linalg.det(spin)
        box = np.reshape(shapely.multipoints(seen[::7]).bounds, (2, 2)) + np.array([[-0.5], [0.5]])
    return len(seen) * cell
