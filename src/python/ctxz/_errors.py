"""An exception for each of the library's fatal statuses. Lack of memory is MemoryError."""


class Error(Exception):
    """The base of this package's exceptions. Its text is the library's message."""

    __module__ = "ctxz"


class DataError(Error):
    """The compressed data is corrupt."""

    __module__ = "ctxz"


class TruncatedError(DataError, EOFError):
    """The input ended before the stream did."""

    __module__ = "ctxz"


class FormatError(DataError):
    """The data is not ctxz, or needs a later release."""

    __module__ = "ctxz"


class LimitError(Error):
    """max_mem, max_output or the size of a packet or message was exceeded."""

    __module__ = "ctxz"


class DictionaryError(Error):
    """The stream's dictionary is missing, or another was given."""

    __module__ = "ctxz"


class ProfileError(Error):
    """The stream's profile is missing, or another was given."""

    __module__ = "ctxz"


class OptionsError(Error, ValueError):
    """A spec, key or value is not valid."""

    __module__ = "ctxz"


class UsageError(Error, ValueError):
    """The call makes no sense in this state."""

    __module__ = "ctxz"
