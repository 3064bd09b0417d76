"""The WebSocket subprotocol's names and payloads, apart from any socket."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ._ctxz import SYNC_FLUSH, Compressor, Decompressor, Profile, ProfileSet, get_option
from ._errors import DataError, Error, LimitError, TruncatedError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

PLAIN = "ctxz.plain"
FAVOR_SIZE = "ctxz.1.2"
FAVOR_DECODE = "ctxz.1.2.decode"
RELEASES = ("1.2", "1.1", "1.0")
AGREED_MEM = 256 << 10
MAX_SIZE = 1 << 20

# First bytes of a payload with which no compressor's output begins.
SWITCH = b"\x00"
VERBATIM = b"\x01"


def size_of(payload: str | bytes) -> int:
    """Its bytes on the wire."""
    if isinstance(payload, str) and not payload.isascii():
        payload = payload.encode()
    return len(payload)


class Choice(NamedTuple):
    """What one name stands for. Without options, messages are plain."""

    subprotocol: str | None
    options: dict[str, Any] | None = None


class Channel:
    """The messages of one connection. Payloads must be sent in the order of packing."""

    def __init__(self, choice: Choice, max_mem: int | str, max_size: int | None) -> None:
        self.subprotocol, self._options = choice
        self.compat: str | None = None
        self.favor: str | None = None
        if self._options is not None:
            self.compat, self.favor = self._options["compat"], self._options.get("favor", "size")
        self._max_mem = max_mem
        self._max_size = max_size
        # Each is made on first use, so a direction that stays silent costs no model.
        self._compressor: Compressor | None = None
        self._decompressor: Decompressor | None = None
        self._is_shared = False  # a Broadcast writes the outgoing stream
        self._sends_text = self._receives_text = True

    def pack(self, message: str | ReadableBuffer, compress: bool = True) -> str | bytes:
        """Return what to send for a message. Unless `compress`, the model never sees it."""
        if self._options is None or self._is_shared or not compress:
            if isinstance(message, str):
                return message
            return (b"" if self._options is None else VERBATIM) + memoryview(message).tobytes()

        if self._compressor is None:
            self._compressor = Compressor(**self._options)
        data = message.encode() if isinstance(message, str) else message
        return self._mark(self._compressor.compress(data, SYNC_FLUSH), isinstance(message, str))

    def _mark(self, payload: bytes, is_text: bool) -> bytes:
        """Tell the peer if the kind of message has changed."""
        if is_text == self._sends_text:
            return payload
        self._sends_text = is_text
        return SWITCH + payload

    def _share(self, is_shared: bool) -> None:
        """Give up the outgoing stream, or take it back. The next compressor restarts it."""
        self._is_shared = is_shared
        self._compressor = None

    def unpack(self, payload: str | bytes) -> str | bytes:
        """Return the message in what was received. After an Error, close the connection."""
        if isinstance(payload, str):
            self._admit(size_of(payload))
            return payload
        if self._options is None or payload.startswith(VERBATIM):
            message = payload if self._options is None else payload[1:]
            self._admit(len(message))
            return message
        if payload.startswith(SWITCH):
            self._receives_text = not self._receives_text
            payload = payload[1:]

        if self._decompressor is None:
            profile = self._options.get("profile")
            self._decompressor = Decompressor(profile=profile, max_mem=self._max_mem)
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
    keys: dict[str, Any],
    compat: str | None,
    profile: Profile | ProfileSet | None,
    favors_decode: bool,
) -> Iterator[tuple[str, dict[str, Any]]]:
    """The names that these options can write under, best first."""
    Compressor(compat=compat, profile=profile, **keys)  # bad options raise here
    profiles = [profile] if isinstance(profile, Profile) else list(profile or ())
    for release in RELEASES[RELEASES.index(compat or RELEASES[0]) :]:
        name = f"ctxz.{release}"
        bare: dict[str, Any] = {**keys, "compat": release, "format": "raw"}
        named = [(name, bare)]
        if name == FAVOR_SIZE:
            named.insert(0 if favors_decode else 1, (FAVOR_DECODE, {**bare, "favor": "decode"}))
        primed = [(f"{name}.{one.id:08x}", {**bare, "profile": one}) for one in profiles]
        for name, options in primed + named:
            try:
                Compressor(**options)
            except Error:
                continue
            yield name, options


class Negotiation:
    """One end's settings: what it offers or selects, and the channel that a name then calls for.

    subprotocols are the application's own, best first. compat is the newest release to agree on.
    favor="decode" asks for fast decoding in both directions. level, mem, check and profile shape
    what is sent. max_size limits a message received, and max_mem the peer's model: by default to
    256K, or to mem if that is greater.
    """

    def __init__(
        self,
        *,
        subprotocols: Sequence[str] | None = None,
        compat: str | None = None,
        favor: str | None = None,
        level: int | None = None,
        mem: int | str | None = None,
        check: int | None = None,
        profile: Profile | ProfileSet | None = None,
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

        self._favors_decode = get_option("favor", favor=favor) != get_option("favor")
        keys = {"level": level, "mem": mem, "check": check}
        possible = list(encodings(keys, compat, profile, self._favors_decode))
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
        if self._favors_decode:
            # A server takes this name if it may, so leaving it out is how a client asks.
            compressed = [name for name in compressed if name.rpartition("+")[2] != FAVOR_SIZE]
        return (self._subprotocols or [PLAIN]) + compressed

    def select(self, offered: Iterable[str]) -> str | None:
        """A server's answer to a client's names."""
        names = set(offered)
        return next((name for name in self._choices if name in names), None)

    def channel(self, name: str | None) -> Channel:
        """The channel for the name that the handshake gave."""
        choice = self._choices.get(name or PLAIN, Choice(name))
        return Channel(choice, self._max_mem, self._max_size)
