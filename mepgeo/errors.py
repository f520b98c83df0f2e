"""The errors and the warnings that mepgeo raises."""


class MepgeoError(Exception):
    """The base of all of mepgeo's own errors.

    Examples
    --------
    >>> try:
    ...     mepgeo.Site([(0, 0)], model="sonar")
    ... except mepgeo.MepgeoError as error:
    ...     print(error)
    There is no model 'sonar'. Choose boolean, attenuated, exponential, noisy, camera or curve.
    """


class InputError(MepgeoError, ValueError):
    """An input, option or output cannot be used. The message names the remedy.

    Examples
    --------
    >>> mepgeo.Site([(0, 0)], model=mepgeo.Boolean(10), clearance=-1)
    Traceback (most recent call last):
    mepgeo.errors.InputError: clearance must be a number of metres, 0 or more, not -1.
    """


class UnreachableError(MepgeoError, ValueError):
    """No start can reach the goal.

    Attributes
    ----------
    paths : GeoDataFrame
        A row for each start, with its `status`.

    Examples
    --------
    >>> fence = shapely.box(40, 40, 60, 60).boundary
    >>> site = mepgeo.Site([(0, 0)], obstacles=[fence], model=mepgeo.Boolean(10))
    >>> try:
    ...     site.solve((50, 50)).paths((20, 20))
    ... except mepgeo.UnreachableError as error:
    ...     print(list(error.paths["status"]))
    ['unreachable']
    """


class Cancelled(MepgeoError):
    """Raise this from a progress callback to stop the work. No file is left half written.

    Examples
    --------
    >>> def stop(fraction, step):
    ...     raise mepgeo.Cancelled
    >>> mepgeo.Site([(0, 0)], model=mepgeo.Boolean(10)).solve((50, 50), progress=stop)
    Traceback (most recent call last):
    mepgeo.errors.Cancelled
    """


class MepgeoWarning(UserWarning):
    """The result stands, but something about the inputs or the path deserves a look.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", mepgeo.MepgeoWarning)
    ...     site = mepgeo.Site([(0, 0)], model={"model": "boolean", "radius": 10, "mu": 2})
    >>> print(caught[0].message)
    mu had no effect: the sensors are all boolean.
    """


class DoubtfulInputWarning(MepgeoWarning):
    """An input looks mistaken in a way that would make the result wrong. Check it first.

    Examples
    --------
    >>> import warnings
    >>> sensors = pandas.DataFrame({"x": [0], "y": [0], "direction": [90]})
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", mepgeo.DoubtfulInputWarning)
    ...     site = mepgeo.Site(sensors, crs="local", model=mepgeo.Boolean(10))
    >>> "'direction'" in str(caught[0].message)
    True
    """
