"""Test hosts: each has its own address, processes, /tmp and home, on a switch that leads nowhere else."""

import ctypes
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest
from support import ROOT

#: A host's home folder, as the host sees it.
HOME = "/tmp/home"
_CLONE_NEWNET = 0x40000000
_SYSTEM_PATH = "/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin"
_NAMESPACES = ("--net", "--mount", "--pid", "--uts", "--ipc")
# The first process of a host. It ends, and the whole host with it, when its input closes: also if the tests are killed.
_BOOT = """
set -e
disk=$1
hostname "$2"
shift 2
for kept in "$@"; do mkdir -p "$disk$kept"; mount --rbind "$kept" "$disk$kept"; done
for file in "$disk"/etc/*; do mount --bind "$file" "/etc/${file##*/}"; done
mount -t tmpfs none /dev/shm
mount -t tmpfs none /run
mount --rbind "$disk/tmp" /tmp
ip link set lo up
echo up
cat
true
"""


def _ip(*arguments):
    subprocess.run(["ip", *map(str, arguments)], check=True, env={"PATH": _SYSTEM_PATH})


@contextmanager
def no_route_out():
    """Move this thread, and what it starts, to a new network that has only loopback; or skip the test."""
    if sys.platform != "linux" or not shutil.which("ip", path=_SYSTEM_PATH):
        pytest.skip("needs Linux and iproute2")
    libc = ctypes.CDLL(None)
    with open("/proc/thread-self/ns/net") as before:
        if libc.unshare(_CLONE_NEWNET):
            pytest.skip("needs the right to make network namespaces")
        try:
            _ip("link", "set", "lo", "up")
            yield
        finally:
            assert libc.setns(before.fileno(), _CLONE_NEWNET) == 0


@contextmanager
def network(folder, *names):
    """A host for each name. They reach each other, and nothing else: none has a default route."""
    with no_route_out(), ExitStack() as stack:
        if subprocess.run(["unshare", *_NAMESPACES, "--fork", "--mount-proc", "true"]).returncode:
            pytest.skip("needs the right to make process and mount namespaces")
        _ip("link", "add", "switch", "up", "type", "bridge")
        addresses = {name: f"10.77.0.{number}" for number, name in enumerate(names, 1)}
        hosts = []
        for name in names:
            hosts.append(Host(Path(folder, name), name, addresses))
            stack.callback(hosts[-1].kill)
        yield hosts


class Host:
    """`home` is its home folder as seen from outside. `env` is the whole environment of its commands."""

    def __init__(self, disk, name, addresses):
        self.name, self.address, self.home = name, addresses[name], disk / HOME.lstrip("/")
        self.env = {"HOME": HOME, "LANG": "C.UTF-8", "PATH": f"{Path(sys.executable).parent}:{_SYSTEM_PATH}"}
        self._disk, self._commands = disk, []
        self.home.mkdir(parents=True)
        self._write_etc(addresses)
        self.boot()

    def boot(self):
        disk, name = self._disk, self.name
        kept = sorted({str(path) for path in (ROOT, sys.prefix, sys.base_prefix) if Path(path).is_relative_to("/tmp")})
        self._boot = subprocess.Popen(
            ["unshare", *_NAMESPACES, "--kill-child", "--mount-proc", "bash", "-c", _BOOT, "boot", disk, name, *kept],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=self.env,
        )
        assert self._boot.stdout.readline() == b"up\n"
        self._pid = psutil.Process(self._boot.pid).children()[0].pid
        _ip("link", "add", name, "up", "master", "switch", "type", "veth", "peer", "name", "eth0", "netns", self._pid)
        self.run(f"ip address add {self.address}/24 dev eth0 && ip link set eth0 up")

    def _write_etc(self, addresses):
        others = [line for line in Path("/etc/passwd").read_text().splitlines() if not line.startswith("root:")]
        files = {
            "hosts": ["127.0.0.1 localhost", *(f"{address} {name}" for name, address in addresses.items())],
            "resolv.conf": ["nameserver 127.0.0.1"],
            "passwd": [f"root:*:0:0::{HOME}:/bin/bash", *others],
        }
        (self._disk / "etc").mkdir()
        for name, lines in files.items():
            (self._disk / "etc" / name).write_text("\n".join(lines) + "\n")

    def write(self, path, text):
        """Write a private file in its home."""
        file = self.home / path
        file.parent.mkdir(0o700, exist_ok=True)
        file.write_text(text)
        file.chmod(0o600)

    def start(self, command):
        """Start a shell command in its home."""
        log = self._disk / f"command-{len(self._commands)}.log"
        enter = ["nsenter", "--target", str(self._pid), *_NAMESPACES, "bash", "-c", f"cd && {command}"]
        self._commands.append(Command(enter, self.env, log))
        return self._commands[-1]

    def run(self, command, status=0, timeout=300):
        return self.start(command).finish(status, timeout)

    def cut_off(self):
        """Pull its cable: it goes on running, and nobody is told."""
        _ip("link", "set", self.name, "nomaster")

    def reconnect(self):
        _ip("link", "set", self.name, "master", "switch")

    def kill(self):
        """End all of its processes at once, by SIGKILL."""
        self._boot.stdin.close()
        self._boot.stdout.close()
        self._boot.wait()
        for command in self._commands:
            command.process.wait()
        # The kernel removes the link by itself, but in its own time.
        subprocess.run(["ip", "link", "delete", self.name], env=self.env, stderr=subprocess.DEVNULL)


class Command:
    def __init__(self, arguments, env, log):
        self._log = log
        with log.open("w") as file:
            self.process = subprocess.Popen(arguments, env=env, stdin=subprocess.DEVNULL, stdout=file, stderr=file)

    @property
    def output(self):
        return self._log.read_text()

    def finish(self, status=0, timeout=300):
        assert self.process.wait(timeout) == status, self.output
        return self.output
