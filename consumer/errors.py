"""Failures that the command line reports as one message, with no traceback."""


class TailwatchError(Exception):
    """The work could not be done. The message gives the cause and, where there is one, the cure."""

    exit_status = 1


class UsageError(TailwatchError):
    """The flags, the config or the input are wrong."""

    exit_status = 2
