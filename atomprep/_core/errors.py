"""The failures that a user can meet. Each message is complete without a traceback."""


class AtomprepError(Exception):
    """Base of all errors that are not a fault of the program."""


class DataError(AtomprepError):
    """Atomic data are missing, damaged or inconsistent."""
