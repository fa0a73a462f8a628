"""The errors that a user can act on. The command line prints them without a traceback."""


class SboError(Exception):
    """Something went wrong, and the message says what and where."""


class InputError(SboError):
    """A file or an argument that the user gave cannot be used."""
