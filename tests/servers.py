"""Real influxd and mosquitto on loopback, which a test can stop and start again."""

import asyncio
import base64
import hashlib
import json
import os
import re
import shutil
import socket
import subprocess
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path

import aiomqtt
import pytest
from support import free_port, wait_for

TOOLS = Path(__file__).parent.parent / ".tools"


def program(name):
    folders = [os.environ["PATH"], "/usr/sbin", str(TOOLS / "usr/bin"), str(TOOLS / "usr/sbin")]
    return shutil.which(name, path=os.pathsep.join(folders)) or pytest.skip(f"{name} is not installed")


class Server:
    def __init__(self, folder):
        self.folder = folder
        self.folder.mkdir()
        self.port = free_port()
        self.process = None

    def start(self):
        libraries = os.pathsep.join(map(str, [*TOOLS.glob("usr/lib/*-linux-gnu*"), *TOOLS.glob("lib/*-linux-gnu*")]))
        with (self.folder / "log").open("a") as log:
            environment = os.environ | {"LD_LIBRARY_PATH": libraries}
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, env=environment)
        wait_for(self.listening, explain=(self.folder / "log").read_text)
        return self

    def listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        if self.process:
            self.process.terminate()
            try:
                self.process.wait(5)
            except subprocess.TimeoutExpired:
                self.process.kill()
                self.process.wait()
            self.process = None


class Influx(Server):
    def __init__(self, folder, http=""):
        super().__init__(folder)
        self.url = f"http://127.0.0.1:{self.port}"
        self.config = f'[influxdb]\nurl = "{self.url}"\ndatabase = "station"\n'
        (folder / "conf").write_text(
            f'reporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n[meta]\ndir = "{folder}/meta"\n'
            f'[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\nquery-log-enabled = false\n'
            f"[monitor]\nstore-enabled = false\n[http]\n"
            f'bind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n{http}'
        )
        self.command = [program("influxd"), "run", "-config", folder / "conf"]

    def query(self, text, **login):
        """Return the rows of every series as dicts, with their tags. An error in the answer fails the test."""
        form = urllib.parse.urlencode({"db": "station", "q": text, **login}).encode()
        try:
            with urllib.request.urlopen(f"{self.url}/query?{urllib.parse.urlencode(login)}", form, 20) as response:
                results = json.load(response)["results"]
        except urllib.error.HTTPError as error:
            pytest.fail(f"{text}: {error.read()}")
        assert not any("error" in result for result in results), (text, results)
        return [
            dict(zip(series["columns"], values, strict=True)) | series.get("tags", {})
            for result in results
            for series in result.get("series", [])
            for values in series.get("values", [])
        ]


class Mosquitto(Server):
    def __init__(self, folder, settings="allow_anonymous true"):
        super().__init__(folder)
        (folder / "conf").write_text(
            f"listener {self.port} 127.0.0.1\n{settings}\nmax_queued_messages 0\nlog_type subscribe\nlog_type error\n"
            f"persistence true\npersistence_location {folder}/\n" + "user root\n" * (os.geteuid() == 0)
        )
        self.command = [program("mosquitto"), "-c", folder / "conf"]

    def publish(self, topic, *payloads, retain=False, **options):
        async def send():
            async with aiomqtt.Client("127.0.0.1", self.port, max_inflight_messages=100, **options) as client:
                client.pending_calls_threshold = 10**6
                await asyncio.gather(*(client.publish(topic, payload, 1, retain) for payload in payloads))

        asyncio.run(send())

    @staticmethod
    def password_line(user, password):
        salt = b"twelve bytes"
        digest = hashlib.sha512(password.encode() + salt).digest()
        return f"{user}:$6${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}\n"

    def has_subscriber(self):
        return bool(re.search(r"flux\w{16} 1 ", (self.folder / "log").read_text()))
