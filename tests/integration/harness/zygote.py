"""A zygote with no supervisor, and a client that knows only the protocol's documentation."""

import os
import resource
import signal
import socket
import struct
import subprocess
from collections import namedtuple

from harness import procfs, tree
from harness.waiting import DEADLINE, terminate, wait_for

STARTED, FAILED, UNRUNNABLE, OTHER_ABI, STATUS = range(1, 6)

Record = namedtuple("Record", "pid kind value text")


def encode(arguments, newline=b"\n"):
    lines = [len(arguments), *arguments]
    return b"".join((x if isinstance(x, bytes) else os.fsencode(str(x))) + newline for x in lines)


def escape(argument):
    raw = argument if isinstance(argument, bytes) else os.fsencode(str(argument))
    return raw.replace(b"\\", b"\\\\").replace(b"\n", b"\\n").replace(b"\r", b"\\r")


def _connect_as(connection, address, uid, groups, limits):
    """The kernel notes who connected, so a child does that, and then stays stopped."""
    pid = os.fork()
    if pid == 0:
        try:
            for which, values in dict(limits).items():
                resource.setrlimit(which, values)
            os.setgroups(groups)
            os.setresgid(uid, uid, uid)
            os.setresuid(uid, uid, uid)
            connection.connect(address)
            os.closerange(0, 2**31 - 1)
            signal.raise_signal(signal.SIGSTOP)
        finally:
            os._exit(1)
    assert os.WIFSTOPPED(os.waitpid(pid, os.WUNTRACED)[1]), f"uid {uid} cannot connect"
    return pid


class Client:
    """One connection. An address that starts with @ is abstract."""

    def __init__(self, address, uid=None, groups=(), limits=()):
        address = str(address)
        address = "\0" + address[1:] if address.startswith("@") else address
        self.socket = socket.socket(socket.AF_UNIX)
        self.received_fds = []
        self.peer_pid = None
        if uid is None:
            self.socket.connect(address)
        else:
            self.peer_pid = _connect_as(self.socket, address, uid, groups, limits)
        self.socket.settimeout(DEADLINE)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    def close(self):
        self.socket.close()
        while self.received_fds:
            os.close(self.received_fds.pop())
        if self.peer_pid:
            os.kill(self.peer_pid, signal.SIGKILL)
            os.waitpid(self.peer_pid, 0)
            self.peer_pid = None

    def send(self, *arguments, fds=()):
        data = encode(arguments)
        sent = socket.send_fds(self.socket, [data], fds) if fds else 0
        if sent < len(data):
            self.socket.sendall(data[sent:])

    def read(self, size):
        data = b""
        while len(data) < size:
            more, fds, _, _ = socket.recv_fds(self.socket, size - len(data), 4)
            self.received_fds += fds
            if not more:
                raise EOFError(f"the zygote hung up after {data!r}")
            data += more
        return data

    def read_number(self):
        return struct.unpack(">i", self.read(4))[0]

    def read_text(self):
        return self.read(self.read_number()).decode()

    def read_spawn(self):
        """The pid, and whether a wrapper was used."""
        return struct.unpack(">i?", self.read(5))

    def read_record(self):
        pid, kind, value = struct.unpack(">iii", self.read(12))
        return Record(pid, kind, value, self.read(self.read_number()).decode(errors="replace"))

    def ask_number(self, *arguments):
        self.send(*arguments)
        return self.read_number()

    def ask_text(self, *arguments):
        self.send(*arguments)
        return self.read_text()

    def spawn(self, *arguments, fds=()):
        """As Android does. Returns the pid, or -1."""
        self.send("--runtime-args", *arguments, fds=fds)
        return self.read_spawn()[0]

    def send_extended(self, *arguments, fds=()):
        self.send("--extended", *map(escape, arguments), fds=fds)

    def start(self, *arguments, fds=()):
        """With our extensions. Returns the answer, and passes over news of earlier apps."""
        self.send_extended("--runtime-args", *arguments, fds=fds)
        while (record := self.read_record()).kind == STATUS:
            pass
        return record

    def wait(self, pid):
        """How an app from start() ended, as subprocess puts it: its code, or minus its signal."""
        while True:
            record = self.read_record()
            if record.pid == pid and (os.WIFEXITED(record.value) or os.WIFSIGNALED(record.value)):
                return os.waitstatus_to_exitcode(record.value)

    def run(self, *arguments, input=b""):
        """Starts an app, which must succeed, and waits for it. Returns a CompletedProcess."""
        with _file(input) as stdin, _file() as stdout, _file() as stderr:
            answer = self.start(*arguments, fds=[f.fileno() for f in (stdin, stdout, stderr)])
            assert answer.kind == STARTED, answer
            code = self.wait(answer.pid)
            return subprocess.CompletedProcess(arguments, code, _text(stdout), _text(stderr))


def _file(content=b""):
    file = open(os.memfd_create("stdio"), "w+b", buffering=0)
    file.write(content)
    file.seek(0)
    return file


def _text(file):
    file.seek(0)
    return os.fsdecode(file.read())


def command(bits, *options, runtime_options=()):
    """app_process's command line."""
    program = [*tree.emulator(bits), tree.BIN / f"zygote{bits}"]
    return [*map(str, [*program, *runtime_options, tree.BIN, *options])]


def environment(bits, **more):
    emulator = {"ZYGOTE_EMULATOR": name for name in tree.emulator(bits)}
    return {**os.environ, **emulator, **more}


class Zygote:
    """
    Started as Android's init does it, on a socket that is open to every user. The directory also
    serves as a runtime directory for zygotectl and libzygote.
    """

    def __init__(
        self, directory, bits, *options, name="zygote", runtime_options=(), env=(), **popen
    ):
        self.bits = bits
        self.address = directory / "socket" / name
        self.log_path = directory / f"{name}.log"
        self.clients = []

        self.address.parent.mkdir(mode=0o755, exist_ok=True)
        self.address.unlink(missing_ok=True)
        options = ["--zygote", f"--socket-name={name}", *options]
        with socket.socket(socket.AF_UNIX) as listener, open(self.log_path, "ab") as log:
            listener.bind(str(self.address))
            listener.listen(128)
            self.address.chmod(0o666)
            variables = {f"ANDROID_SOCKET_{name}": str(listener.fileno()), **dict(env)}
            self.process = subprocess.Popen(
                command(bits, *options, runtime_options=runtime_options),
                env=environment(bits, **variables),
                pass_fds=[listener.fileno(), *popen.pop("pass_fds", ())],
                start_new_session=True,
                **{"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, **popen},
            )
        self.pid = self.process.pid

    def connect(self, **peer):
        self.clients.append(Client(self.address, **peer))
        return self.clients[-1]

    def run(self, *arguments, **options):
        with Client(self.address) as client:
            return client.run(*arguments, **options)

    def wait_ready(self):
        with Client(self.address) as client:
            assert client.ask_text("--get-pid") == str(self.pid)
        return self

    def log(self):
        return self.log_path.read_text(errors="replace")

    def wait_log(self, text):
        wait_for(lambda: text in self.log(), f"{text!r} in the log")

    def children(self):
        return procfs.children(self.pid)

    def parked(self):
        return parked_children(self.pid)

    def wait_parked(self, count):
        return wait_parked(self.pid, count)

    def _serves(self):
        return "anon_inode:[signalfd]" in procfs.descriptors(self.pid).values()

    def stop(self):
        """Waits until it serves, because SIGTERM would simply kill it before that."""
        self.process.send_signal(signal.SIGCONT)
        wait_for(lambda: self.process.poll() is not None or self._serves(), "the zygote to serve")
        return terminate(self.process)


def parked_children(zygote_pid):
    def is_parked(pid):
        status = procfs.status(pid)
        return status.get("Name", "").startswith("usap") and status["State"][0] == "S"

    return {pid for pid in procfs.children(zygote_pid) if is_parked(pid)}


def wait_parked(zygote_pid, count):
    def parked():
        found = parked_children(zygote_pid)
        return len(found) == count and [found]

    return wait_for(parked, f"{count} parked children")[0]
