"""Context-modelling compression, with the interface of lzma and zlib.

    packed = ctxz.compress(data, level=9)
    with ctxz.open("log.ctxz", "at") as log: ...

Options are the library's: a spec such as "ppmc:order=3", or keywords such as level, mem, format,
check, compat, max_mem and max_output. ctxz.websocket compresses the messages of a WebSocket.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ._ctxz import (
    FINISH,
    FULL_FLUSH,
    NO_FLUSH,
    PACKET_MAX,
    SYNC_FLUSH,
    VERSION,
    Compressor,
    Decompressor,
    Profile,
    ProfileSet,
    train,
)
from ._ctxz import read_whole as _read_whole
from ._errors import (
    DataError,
    DictionaryError,
    Error,
    FormatError,
    LimitError,
    OptionsError,
    ProfileError,
    TruncatedError,
    UsageError,
)
from ._file import CtxzFile, open

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

__version__ = VERSION

__all__ = [
    "FINISH",
    "FULL_FLUSH",
    "NO_FLUSH",
    "PACKET_MAX",
    "SYNC_FLUSH",
    "Compressor",
    "CtxzFile",
    "DataError",
    "Decompressor",
    "DictionaryError",
    "Error",
    "FormatError",
    "LimitError",
    "OptionsError",
    "Profile",
    "ProfileError",
    "ProfileSet",
    "TruncatedError",
    "UsageError",
    "compress",
    "decompress",
    "open",
    "train",
]


def compress(
    data: ReadableBuffer,
    /,
    spec: str | int | None = None,
    *,
    dictionary: ReadableBuffer | None = None,
    profile: Profile | ProfileSet | None = None,
    **keys: str | int | None,
) -> bytes:
    """Return data as one stream. The options are those of Compressor."""
    return Compressor(spec, dictionary=dictionary, profile=profile, **keys).compress(data, FINISH)


def decompress(
    data: ReadableBuffer,
    /,
    spec: str | int | None = None,
    *,
    dictionary: ReadableBuffer | None = None,
    profile: Profile | ProfileSet | None = None,
    **keys: str | int | None,
) -> bytes:
    """Return the data of one or more whole streams in a row.

    For input that is not trusted, set max_output: more than that raises LimitError.
    """
    return _read_whole(data, spec=spec, dictionary=dictionary, profile=profile, **keys)
