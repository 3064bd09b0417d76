"""Servers from Debian's packages, under the zlib layer. None listens on a network."""

import gzip
import os
import pwd
import shutil
import signal
import socket
import sys

from common import NOBODY, PATIENCE, Case, as_user, is_ctxz, messages, rows

GZIP_HEADER = 10
TEXT = messages(1000)


class Server(Case):
    """Under root, all runs as nobody, in a directory of that user's."""

    def setUp(self):
        super().setUp()
        self.socket = self.dir / "socket"
        self.launcher = self.public_launcher()
        self.user = pwd.getpwuid(os.geteuid() or NOBODY).pw_name
        self.unprivileged = [] if os.geteuid() else as_user(NOBODY)
        shutil.chown(self.dir, self.user)
        (self.dir / "feed.txt").write_bytes(TEXT)

    def command(self, mode, name, *words):
        """`mode` is ctxz-run's arguments, or None for the stock program."""
        program = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
        self.assertIsNotNone(program, f"{name} is not installed")
        launcher = [self.launcher, *mode.split(), "--"] if mode else []
        return [*self.unprivileged, *launcher, program, *words]

    def connect(self):
        channel = socket.socket(socket.AF_UNIX)
        channel.settimeout(PATIENCE)
        if channel.connect_ex(str(self.socket)) == 0:
            return channel
        channel.close()
        return None

    def serve(self, mode, *words):
        with open(self.dir / "log", "wb") as log:
            server = self.start(*self.command(mode, *words), stdout=log, stderr=log)
        with self.until(lambda: self.connect() or (server.poll() is not None and self.failed())):
            return server

    def failed(self):
        self.fail((self.dir / "log").read_text())

    def stop(self, server):
        server.terminate()
        server.wait(PATIENCE)
        return (self.dir / "log").read_bytes()

    def get(self, path):
        with self.until(self.connect) as channel, channel.makefile("rb") as answer:
            channel.sendall(f"GET {path} HTTP/1.0\r\nAccept-Encoding: gzip\r\n\r\n".encode())
            head, body = answer.read().split(b"\r\n\r\n", 1)
        self.assertIn(b" 200 ", head)
        return body

    def check_response(self, mode, packed):
        self.assertEqual(is_ctxz(packed[GZIP_HEADER:]), mode == "write")
        self.assertEqual(self.under("read", "pigz", "-d", data=packed).stdout, TEXT)


class MariaDB(Server):
    def database(self, mode):
        (self.dir / "data").mkdir(exist_ok=True)
        shutil.chown(self.dir / "data", self.user)
        return self.serve(
            mode,
            "mariadbd",
            "--no-defaults",
            f"--datadir={self.dir}/data",
            f"--socket={self.socket}",
            f"--pid-file={self.dir}/data/pid",
            f"--tmpdir={self.dir}",
            "--skip-networking",
            "--skip-grant-tables",
            "--innodb-buffer-pool-size=16M",
            "--innodb-log-file-size=4M",
            "--innodb-use-native-aio=off",
        )

    def query(self, text, **keywords):
        client = ["mariadb", "--no-defaults", "--socket", self.socket, "--skip-column-names"]
        return self.call(*client, "--execute", text, **keywords).stdout

    def test_compressed_tables_there_and_back(self):
        digest = "SELECT count(*), sum(crc32(note)) FROM shop.orders"
        fill = """INSERT INTO shop.orders SELECT seq, repeat(concat('item ', seq % 97, ' of ', seq),
                  if(seq % 100, 4, 900)) FROM shop.seq_{}_to_{};"""
        server = self.database("write -m compat=1.0")
        self.query(
            """CREATE DATABASE shop;
               CREATE TABLE shop.orders (id INT PRIMARY KEY, note TEXT) ROW_FORMAT=COMPRESSED
                   KEY_BLOCK_SIZE=4;"""
            + fill.format(1, 600)
        )
        self.stop(server)

        server = self.database("write")
        stored = self.query(fill.format(601, 1200) + digest)
        self.assertEqual(stored.split()[0], b"1200")
        self.stop(server)

        server = self.database(None)
        self.query(digest, status=None)
        self.stop(server)

        server = self.database("read")
        self.assertEqual(self.query(digest), stored)
        self.query("ALTER TABLE shop.orders FORCE")
        self.stop(server)

        self.database(None)
        self.assertEqual(self.query(digest), stored)


class Lighttpd(Server):
    def test_its_cgis_keep_the_mode(self):
        """mod_cgi passes on LD_PRELOAD, and none of the layer's variables."""
        (self.dir / "pack.py").write_text(
            "import gzip, os, sys\n"
            "assert 'CTXZ_MODE' not in os.environ\n"
            "packed = gzip.compress(open('feed.txt', 'rb').read())\n"
            "sys.stdout.buffer.write(b'Content-Type: application/gzip\\n\\n' + packed)\n"
        )
        (self.dir / "settings").write_text(
            f"""server.bind = "{self.socket}"
                server.document-root = "{self.dir}"
                server.upload-dirs = ("{self.dir}")
                server.modules = ("mod_cgi")
                cgi.assign = (".py" => "{sys.executable}")\n"""
        )
        for mode in "measure", "read", "write":
            server = self.serve(mode, "lighttpd", "-D", "-f", "settings")
            packed = self.get("/pack.py")
            self.check_response(mode, packed)
            counted = [row[:2] for row in rows(self.stop(server), "zlib")]
            self.assertEqual(counted, [(1, len(TEXT))] if mode == "measure" else [])


class Nginx(Server):
    def daemonise(self, mode):
        temporary = "client_body proxy fastcgi uwsgi scgi".split()
        (self.dir / "settings").write_text(
            f"""pid pid;
                events {{}}
                http {{
                    {"".join(f"{kind}_temp_path temporary;" for kind in temporary)}
                    access_log off;
                    gzip on;
                    gzip_http_version 1.0;
                    gzip_types text/plain;
                    server {{ listen unix:{self.socket}; root {self.dir}; }}
                }}"""
        )
        words = ["-p", self.dir, "-c", "settings", "-e", self.dir / "errors"]
        self.call(*self.command(mode, "nginx", *words))
        path = self.dir / "pid"
        pid = int(self.until(lambda: path.exists() and path.read_text()))
        self.addCleanup(self.shut_down, pid)
        return pid

    def shut_down(self, pid):
        if (self.dir / "pid").exists():
            os.kill(pid, signal.SIGTERM)
            self.until(lambda: not (self.dir / "pid").exists() and not self.socket.exists())

    def test_as_the_daemon_that_it_is(self):
        pid = self.daemonise("write")
        written = self.get("/feed.txt")
        self.check_response("write", written)
        self.shut_down(pid)

        pid = self.daemonise("measure -o report")
        stock = self.get("/feed.txt")
        self.assertEqual(gzip.decompress(stock), TEXT)
        asked = self.call(self.launcher, "report", pid).stdout
        self.assertEqual(rows(asked, "zlib"), [(1, len(TEXT), len(stock))])
        self.shut_down(pid)
        final = self.until(lambda: rows((self.dir / "report").read_bytes(), "ctxz"))
        self.assertEqual(final, [(1, len(TEXT), len(written))])


class OpenSSH(Server):
    def fetch(self, server_mode, client_mode, **keywords):
        """Copies a file from an sshd that serves this one connection, over a pipe."""
        sshd = self.command(server_mode, "sshd", "-i", "-e", "-f", self.dir / "server")
        accounts = "LD_PRELOAD=libnss_wrapper.so NSS_WRAPPER_PASSWD=users NSS_WRAPPER_GROUP=groups"
        proxy = " ".join(map(str, ["env", accounts, *sshd[len(self.unprivileged) :]]))
        options = {
            "ProxyCommand": proxy,
            "IdentityFile": "key",
            "IdentitiesOnly": "yes",
            "IdentityAgent": "none",
            "UserKnownHostsFile": "hosts",
            "Compression": "yes",
        }
        words = [
            "-F",
            os.devnull,
            "-b",
            "-",
            *(f"-o{key}={value}" for key, value in options.items()),
        ]
        (self.dir / "copy").unlink(missing_ok=True)
        return self.call(
            *self.command(client_mode, "sftp", *words, "guest@peer"),
            data=f"get {self.dir}/feed.txt copy\n".encode(),
            SHELL="/bin/sh",
            **keywords,
        )

    def test_a_compressed_session(self):
        """The server knows one account, which the test makes up: no real one is logged in to."""
        own = pwd.getpwnam(self.user)
        (self.dir / "users").write_text(f"guest:*:{own.pw_uid}:{own.pw_gid}::{self.dir}:/bin/sh\n")
        (self.dir / "groups").write_text(f"guest:*:{own.pw_gid}:\n")
        self.call(*self.command(None, "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", "key"))
        (self.dir / "hosts").write_text("peer " + (self.dir / "key.pub").read_text())
        (self.dir / "server").write_text(
            f"""HostKey {self.dir}/key
                AuthorizedKeysFile {self.dir}/key.pub
                StrictModes no
                UsePAM no
                PasswordAuthentication no
                Subsystem sftp internal-sftp\n"""
        )
        for modes in ("write", "write"), ("write", "read"):
            self.fetch(*modes)
            self.assertEqual((self.dir / "copy").read_bytes(), TEXT)
        self.fetch("write", None, status=None)

        self.fetch("measure -o report", None)
        self.assertEqual((self.dir / "copy").read_bytes(), TEXT)
        found = self.until(lambda: rows((self.dir / "report").read_bytes(), "zlib"))
        self.assertGreater(found[0][1], len(TEXT))
