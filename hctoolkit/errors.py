"""The errors that users see as messages, without a traceback."""


class HctoolkitError(Exception):
    """A failure with a known cause. The message names the cause and the mend."""

    exit_status = 1


class InputError(HctoolkitError):
    """A fault in something the user supplied: a spec, a model, a data file or an argument."""

    exit_status = 2
