"""What a type checker must make of the package. mypy --strict reports an unused `ignore`."""

import io
from typing import assert_type

import ctxz
import ctxz.websocket


async def use(socket: ctxz.websocket.Connection) -> None:
    assert_type(ctxz.compress(bytearray(b"data"), level=9, mem="1M"), bytes)
    assert_type(ctxz.open("file", "ab", profile=ctxz.train([b"sample"])), ctxz.CtxzFile)
    assert_type(ctxz.open("file", "rt", encoding="utf-8"), io.TextIOWrapper)
    assert_type(ctxz.Compressor(profile=ctxz.ProfileSet([ctxz.train([b"a"])])), ctxz.Compressor)
    assert_type(list(ctxz.websocket.Broadcast()), list[ctxz.websocket.Connection])
    assert_type(await socket.recv(), str | bytes)
    ctxz.compress("text")  # type: ignore[arg-type]
    ctxz.Decompressor().eof = True  # type: ignore[misc]
