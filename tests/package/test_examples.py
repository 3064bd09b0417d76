"""Runs the programs of docs/examples, built in $CTXZ_EXAMPLES."""

import os
import random
import re
import shutil
import signal
import socket
import subprocess
import tempfile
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

    def start(self, name, *args):
        process = subprocess.Popen([BUILT / name, *args], stdin=PIPE, stdout=PIPE, stderr=PIPE)
        self.enterContext(process)
        self.addCleanup(process.kill)
        return process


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

    def test_the_server_allows_only_the_default_memory(self):
        greedy = subprocess.run([BUILT.parent / "ctxz", "-m", "format=raw,mem=320K"],
                                input=b"hello\n", stdout=PIPE, check=True).stdout
        with socket.create_connection(("127.0.0.1", int(self.port))) as stranger:
            stranger.sendall(greedy)
            self.assertIn(b"max-mem", self.server.stderr.readline())

    def test_the_server_outlives_bad_clients(self):
        with socket.create_connection(("127.0.0.1", int(self.port))) as stranger:
            stranger.sendall(b"hello\n")
            self.assertIn(b"not a ctxz stream", self.server.stderr.readline())
        quitter = self.start("client", self.port)
        self.assert_echoes(quitter, b"goodbye\n")
        quitter.kill()
        self.assertIn(b"truncated", self.server.stderr.readline())
        self.assert_echoes(self.start("client", self.port), b"still there\n")


def reading(n):
    return b'{"sensor":"s%d","celsius":%d.%d,"battery":"ok"}' % (n % 9, 15 + n * 7 % 11, n % 10)


def readings(numbers):
    return b"".join(reading(n) + b"\n" for n in numbers)


class WithProfile(Example):
    def setUp(self):
        super().setUp()
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.profile = self.train("readings", readings(range(1000, 1300)))

    def train(self, name, samples):
        run("../ctxz", "--train", "-q", "--check=4", "-o", self.folder / name, data=samples)
        return self.folder / name


class Udp(WithProfile):
    def setUp(self):
        super().setUp()
        self.receiver = self.start("udp", "receive", self.profile, "0")
        self.port = self.receiver.stdout.readline().decode().strip()

    def received(self, count):
        """The numbers of the next messages, each of which must be right."""
        rows = [self.receiver.stdout.readline().split(b" ", 1) for _ in range(count)]
        for number, message in rows:
            self.assertEqual(message, readings([int(number)]))
        return [int(number) for number, _ in rows]

    def test_loss_and_reordering_cost_no_other_message(self):
        run("udp", "send-badly", self.profile, self.port, data=readings(range(1, 41)))
        survivors = [n for n in range(1, 41) if n % 7 != 0]
        numbers = self.received(len(survivors))
        self.assertNotEqual(numbers, survivors)
        self.assertEqual(sorted(numbers), survivors)

    def test_datagrams_are_small_and_a_damaged_one_is_dropped(self):
        relay = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        relay.bind(("127.0.0.1", 0))
        run("udp", "send", self.profile, str(relay.getsockname()[1]), data=readings([1, 2, 3]))
        first, second, third = (relay.recv(1500) for _ in range(3))
        self.assertLess(3 * len(first), len(reading(1)))
        damaged = second[:2] + bytes([second[2] ^ 0x80]) + second[3:]
        for datagram in third, damaged, b"", first, first:
            relay.sendto(datagram, ("127.0.0.1", int(self.port)))
        self.assertEqual(self.received(3), [3, 1, 1])
        self.assertIn(b"2 dropped", self.receiver.stderr.readline())

    def test_a_sender_with_another_profile_is_refused(self):
        other = self.train("other", readings(range(2000, 2100)))
        run("udp", "send", other, self.port, data=readings([1]))
        self.assertIn(b"1 dropped", self.receiver.stderr.readline())


class Broadcast(WithProfile):
    def setUp(self):
        super().setUp()
        self.server = self.start("broadcast", "serve", self.profile, "0")
        self.port = self.server.stdout.readline().decode().strip()

    def join(self):
        listener = self.start("broadcast", "listen", self.port)
        self.assertEqual(listener.stderr.readline(), b"joined\n")
        return listener

    def assert_heard(self, data, *listeners):
        self.server.stdin.write(data)
        self.server.stdin.flush()
        for listener in listeners:
            self.assertEqual(listener.stdout.read(len(data)), data)

    def test_a_late_joiner_starts_with_the_next_message(self):
        early = self.join()
        self.assert_heard(readings(range(50)), early)
        late = self.join()
        self.assert_heard(readings(range(50, 60)), early, late)
        early.kill()
        early.wait()
        long = random.Random(1).randbytes(20000).hex().encode()
        self.assert_heard(readings(range(60, 70)) + b"\n" + long + b"\n", late)
        self.server.stdin.close()
        self.assertEqual((self.server.wait(), late.stdout.read(), late.wait()), (0, b"", 0))


class Mqtt(WithProfile):
    def setUp(self):
        super().setUp()
        self.program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        if self.program is None:
            self.skipTest("mosquitto is not installed")
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = str(free.getsockname()[1])
        self.start_broker()

    def start_broker(self):
        settings = self.folder / "mosquitto.conf"
        settings.write_text(f"listener {self.port} 127.0.0.1\nallow_anonymous true\n")
        self.broker = self.start(self.program, "-c", settings)
        log = self.broker.stderr
        self.assertTrue(any(b"running" in line for line in log), "the broker did not start")

    def mqtt(self, role, profile, data=b""):
        run("mqtt", role, self.port, profile, data=data)

    def assert_hold(self, count, *subscribers):
        for subscriber in subscribers:
            self.assertEqual(subscriber.stderr.readline(), b"profiles: %d\n" % count)

    def test_the_profile_changes_while_subscribers_run(self):
        def send(numbers, *subscribers):
            publisher.stdin.write(readings(numbers))
            publisher.stdin.flush()
            for subscriber in subscribers:
                self.assertEqual(subscriber.stdout.read(len(readings(numbers))), readings(numbers))

        self.mqtt("offer", self.profile)
        early = self.start("mqtt", "subscribe", self.port)
        self.assert_hold(1, early)
        publisher = self.start("mqtt", "publish", self.port, self.profile)
        send(range(100), early)

        new = self.train("new", readings(range(2000, 2200)))
        self.mqtt("offer", new)
        late = self.start("mqtt", "subscribe", self.port)
        self.assert_hold(1, late)
        self.assert_hold(2, early, late)
        send(range(100, 200), early, late)

        old = shutil.copy(self.profile, self.folder / "old")
        shutil.copy(new, self.profile)
        send(range(50), early, late)
        publisher.send_signal(signal.SIGHUP)
        send(range(200, 300), early, late)
        self.mqtt("publish", old, readings([7]))  # a publisher that lags behind
        for subscriber in early, late:
            self.assertEqual(subscriber.stdout.readline(), readings([7]))

        self.mqtt("withdraw", old)
        self.assert_hold(1, early, late)
        self.mqtt("publish", old, readings([8]))
        for subscriber in early, late:
            self.assertIn(b"dropped: the packet fits no profile", subscriber.stderr.readline())
        send(range(300, 400), early, late)

        self.broker.kill()
        self.broker.wait()
        self.assertRaises(subprocess.TimeoutExpired, publisher.wait, 0.2)
        publisher.stdin.write(readings(range(9)))
        publisher.stdin.close()
        self.assertRaises(subprocess.TimeoutExpired, publisher.wait, 0.2)
        self.start_broker()
        self.assertEqual(publisher.wait(), 0)


if __name__ == "__main__":
    unittest.main()
