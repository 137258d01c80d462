"""The errors that Isohyet explains to a user without a traceback."""


class IsohyetError(Exception):
    """Something outside the user's input went wrong: a server is down, a job failed. Commands exit 1."""


class InputError(IsohyetError):
    """A file, name or setting is wrong. The message says where, what, and what to do. Commands exit 2."""
