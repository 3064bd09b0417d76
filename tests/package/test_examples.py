"""Runs the programs of docs/examples, built in $CTXZ_EXAMPLES."""

import os
import random
import re
import signal
import socket
import subprocess
import unittest
from pathlib import Path
from subprocess import PIPE

ROOT = Path(__file__).resolve().parents[2]
BUILT = Path(os.environ.get("CTXZ_EXAMPLES", ROOT / "build" / "examples")).resolve()


def run(name, *args, data=b""):
    return subprocess.run([BUILT / name, *args], input=data, capture_output=True, check=True)


class Example(unittest.TestCase):
    def setUp(self):
        # A hang ends the test, and its cleanups still run.
        signal.signal(signal.SIGALRM, lambda *_: self.fail("timed out"))
        signal.alarm(120)


class Programs(Example):
    def test_messages_arrive_whole_and_shrink(self):
        rows = re.findall(r"(.*) in (\d+) bytes\n", run("messages").stdout.decode())
        self.assertEqual([text for text, _ in rows],
                         ['{"id":%d,"status":"ok"}' % n for n in range(1, 6)])
        self.assertLess(2 * int(rows[-1][1]), len(rows[-1][0]))

    def test_the_readme_quotes_messages(self):
        quoted = re.search(r"^```c\n(.*?)^```$", (ROOT / "README.md").read_text(), re.M | re.S)
        self.assertEqual(quoted[1], (ROOT / "docs/examples/messages.c").read_text())

    def test_a_dictionary_halves_short_messages(self):
        rows = re.findall(r'\{"event".*"(u\d+)".*e\} in (\d+) bytes \((\d+) with',
                          run("dictionary").stdout.decode())
        self.assertEqual([user for user, _, _ in rows], ["u2958", "u1041"])
        for _, primed, unprimed in rows:
            self.assertLess(2 * int(primed), int(unprimed))


class ClientAndServer(Example):
    def start(self, name, argument):
        process = subprocess.Popen([BUILT / name, argument], stdin=PIPE, stdout=PIPE, stderr=PIPE)
        self.enterContext(process)
        self.addCleanup(process.kill)
        return process

    def setUp(self):
        super().setUp()
        self.server = self.start("server", "0")
        self.port = self.server.stdout.readline().decode().strip()

    def assert_echoes(self, client, line):
        client.stdin.write(line)
        client.stdin.flush()
        self.assertEqual(client.stdout.readline(), line)

    def test_messages_are_echoed_and_compressed(self):
        data = b"".join(b'{"id":%d,"method":"get","path":"/items/%d"}\n' % (n, n % 7)
                        for n in range(500))
        done = run("client", self.port, data=data)
        self.assertEqual(done.stdout, data)
        plain, packed = map(int, re.findall(rb"\d+", done.stderr))
        self.assertEqual(plain, len(data))
        self.assertLess(4 * packed, plain)

    def test_no_message(self):
        self.assertEqual(run("client", self.port).stdout, b"")

    def test_a_message_larger_than_the_socket_buffers(self):
        data = random.Random(1).randbytes(12 << 20).replace(b"\n", b" ")
        self.assertTrue(run("client", self.port, data=data).stdout == data)

    def test_clients_take_turns(self):
        clients = [self.start("client", self.port) for _ in range(3)]
        for turn in range(30):
            self.assert_echoes(clients[turn % 3], b"turn %d\n" % turn)

    def test_the_server_outlives_bad_clients(self):
        with socket.create_connection(("127.0.0.1", int(self.port))) as stranger:
            stranger.sendall(b"hello\n")
            self.assertIn(b"not a ctxz stream", self.server.stderr.readline())
        quitter = self.start("client", self.port)
        self.assert_echoes(quitter, b"goodbye\n")
        quitter.kill()
        self.assertIn(b"truncated", self.server.stderr.readline())
        self.assert_echoes(self.start("client", self.port), b"still there\n")


if __name__ == "__main__":
    unittest.main()
