"""The three ways in which a stage speaks up: bad input, a failed solve, a warning."""

import warnings


class RingcombError(Exception):
    """A problem whose message is meant for the user, so it is shown without a traceback."""


class InputError(RingcombError, ValueError):
    """Input that cannot be used. The message names the cause and the fix."""


class SolveError(RingcombError, RuntimeError):
    """A solve that failed on input that looked sound."""


class RingcombWarning(UserWarning):
    """A result that stands, with something that the user should know about it."""


def warn(message: str) -> None:
    """Issue a `RingcombWarning`. The pipeline stores it with the result and shows it again on reuse."""
    warnings.warn(message, RingcombWarning, stacklevel=2)
