"""The Python programs of docs/from-deflate.md, before and after, in every pairing."""

import asyncio
import os
import re
import socket
from pathlib import Path

from support import PATIENCE
from test_websocket import SocketCase, extensions

PAGE = Path(os.environ["CTXZ_ROOT"], "docs/from-deflate.md").read_text()


def program(holding, dropped):
    """Run one side of the page's diff that holds these words."""
    (diff,) = [diff for diff in re.findall(r"```diff\n(.*?)```", PAGE, re.S) if holding in diff]
    names = {}
    exec("\n".join(line[1:] for line in diff.split("\n") if not line.startswith(dropped)), names)
    return names


class Page(SocketCase):
    async def start(self, server):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        task = asyncio.create_task(server["main"](port))
        self.addAsyncCleanup(asyncio.wait, [task])
        self.addCleanup(task.cancel)
        async with asyncio.timeout(PATIENCE):
            while True:
                try:
                    await program("def ask", "+")["ask"](f"ws://localhost:{port}", "up?")
                    return f"ws://localhost:{port}"
                except OSError:
                    await asyncio.sleep(0.01)

    async def test_every_pairing(self):
        for server_is_new in False, True:
            url = await self.start(program("def handler", "-" if server_is_new else "+"))
            for client_is_new in False, True:
                client = program("def ask", "-" if client_is_new else "+")
                self.assertEqual(await client["ask"](url, "hello"), "hello")
                async with client["connect"](url) as opened:
                    has_ctxz = getattr(opened, "compat", None) is not None
                    self.assertEqual(has_ctxz, server_is_new and client_is_new)
                    self.assertEqual(extensions(opened), "" if has_ctxz else "permessage-deflate")
