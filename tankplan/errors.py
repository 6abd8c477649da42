"""The error that users can act on."""


class InputError(Exception):
    """Bad input. The message names file, row and cause; commands print it and exit with status 2."""
