"""The WebSocket subprotocol's names and payloads, apart from any socket."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ._ctxz import SYNC_FLUSH, Compressor, Decompressor, Profile, get_option
from ._errors import DataError, LimitError, OptionsError, TruncatedError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

PLAIN = "ctxz.plain"
RELEASES = ("1.1", "1.0")
AGREED_MEM = 256 << 10
MAX_SIZE = 1 << 20

# First bytes of a payload with which no compressor's output begins.
SWITCH = b"\x00"
VERBATIM = b"\x01"


class Choice(NamedTuple):
    """What one name stands for. Without options, messages are plain."""

    subprotocol: str | None
    options: dict[str, Any] | None = None


class Channel:
    """The messages of one connection. Payloads must be sent in the order of packing."""

    def __init__(self, choice: Choice, max_mem: int | str, max_size: int | None) -> None:
        self.subprotocol, options = choice
        self.compat: str | None = None
        self._max_size = max_size
        self._compressor: Compressor | None = None
        self._decompressor: Decompressor | None = None
        self._sends_text = self._receives_text = True
        if options is not None:
            self.compat = options["compat"]
            self._compressor = Compressor(**options)
            self._decompressor = Decompressor(profile=options.get("profile"), max_mem=max_mem)

    def pack(self, message: str | ReadableBuffer, compress: bool = True) -> str | bytes:
        """Return what to send for a message. Unless `compress`, the model never sees it."""
        if self._compressor is None or not compress:
            if isinstance(message, str):
                return message
            return (VERBATIM if self._compressor else b"") + memoryview(message).tobytes()

        data = message.encode() if isinstance(message, str) else message
        payload = self._compressor.compress(data, SYNC_FLUSH)
        if isinstance(message, str) == self._sends_text:
            return payload
        self._sends_text = not self._sends_text
        return SWITCH + payload

    def unpack(self, payload: str | bytes) -> str | bytes:
        """Return the message in what was received. After an Error, close the connection."""
        if isinstance(payload, str):
            self._admit(len(payload if payload.isascii() else payload.encode()))
            return payload
        if self._decompressor is None or payload.startswith(VERBATIM):
            message = payload[1:] if self._decompressor else payload
            self._admit(len(message))
            return message
        if payload.startswith(SWITCH):
            self._receives_text = not self._receives_text
            payload = payload[1:]

        room = -1 if self._max_size is None else self._max_size + 1
        message = self._decompressor.decompress(payload, room)
        self._admit(len(message))
        if self._decompressor.eof:
            raise DataError("the peer has ended its stream")
        if payload and not self._decompressor.flushed:
            raise TruncatedError("the message is truncated or corrupt")
        try:
            return message.decode() if self._receives_text else message
        except UnicodeDecodeError:
            raise DataError("a text message is not UTF-8") from None

    def _admit(self, size: int) -> None:
        if self._max_size is not None and size > self._max_size:
            raise LimitError(f"a message holds more than {self._max_size} bytes")


def encodings(
    keys: dict[str, Any], compat: str | None, profile: Profile | None
) -> Iterator[tuple[str, dict[str, Any]]]:
    """The names that these options can write under, best first."""
    Compressor(compat=compat, profile=profile, **keys)  # bad options raise here
    for release in RELEASES[RELEASES.index(compat or RELEASES[0]) :]:
        bare: dict[str, Any] = {**keys, "compat": release, "format": "raw"}
        named: dict[str, dict[str, Any]] = {}
        if profile is not None:
            named[f"ctxz.{release}.{profile.id:08x}"] = {**bare, "profile": profile}
        named[f"ctxz.{release}"] = bare
        for name, options in named.items():
            try:
                Compressor(**options)
            except OptionsError:
                continue
            yield name, options


class Negotiation:
    """One end's settings: what it offers or selects, and the channel that a name then calls for.

    subprotocols are the application's own, best first. compat is the newest release to agree on.
    level, mem, check and profile shape what is sent. max_size limits a message received, and
    max_mem the peer's model: by default to 256K, or to mem if that is greater.
    """

    def __init__(
        self,
        *,
        subprotocols: Sequence[str] | None = None,
        compat: str | None = None,
        level: int | None = None,
        mem: int | str | None = None,
        check: int | None = None,
        profile: Profile | None = None,
        max_size: int | None = MAX_SIZE,
        max_mem: int | str | None = None,
    ) -> None:
        if isinstance(subprotocols, str):
            raise TypeError("subprotocols must be a list, not a str")
        if max_size is not None and max_size < 0:
            raise ValueError("max_size must not be negative")
        self._subprotocols = list(subprotocols or ())
        self._max_size = max_size
        if max_mem is None:
            max_mem = max(AGREED_MEM, get_option("mem", mem=mem) or 0)
        self._max_mem = max_mem
        Decompressor(max_mem=max_mem)  # a bad value raises here

        # The most that a message within max_size takes on the wire.
        self.max_payload = None if max_size is None else max_size + max_size // 32 + 128

        possible = list(encodings({"level": level, "mem": mem, "check": check}, compat, profile))
        self._choices: dict[str, Choice] = {}
        for own in [*self._subprotocols, None]:
            for name, options in possible:
                self._choices[f"{own}+{name}" if own else name] = Choice(own, options)
            self._choices[own or PLAIN] = Choice(own)

    def offer(self) -> list[str]:
        """A client's names. Plain ones lead, as some servers blindly accept the first."""
        has_own = bool(self._subprotocols)
        compressed = [
            name
            for name, choice in self._choices.items()
            if choice.options is not None and (choice.subprotocol is not None) == has_own
        ]
        return (self._subprotocols or [PLAIN]) + compressed

    def select(self, offered: Iterable[str]) -> str | None:
        """A server's answer to a client's names."""
        names = set(offered)
        return next((name for name in self._choices if name in names), None)

    def channel(self, name: str | None) -> Channel:
        """The channel for the name that the handshake gave."""
        choice = self._choices.get(name or PLAIN, Choice(name))
        return Channel(choice, self._max_mem, self._max_size)
