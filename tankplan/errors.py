"""The errors that commands report without a traceback."""


class InputError(Exception):
    """Bad input. The message names file, row and cause; commands exit with status 2."""


class OutageError(Exception):
    """Something that tankplan relies on failed, and trying again may help. Commands exit with status 1."""
