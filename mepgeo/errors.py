"""The errors and the warning that mepgeo raises."""


class MepgeoError(Exception):
    """The base of all of mepgeo's own errors."""


class InputError(MepgeoError, ValueError):
    """An input, option or output cannot be used. The message names the remedy."""


class UnreachableError(MepgeoError, ValueError):
    """No start can reach the goal."""


class Cancelled(MepgeoError):
    """Raise this from a progress callback to stop the work."""


class MepgeoWarning(UserWarning):
    """The result stands, but something about the inputs or the path deserves a look."""
