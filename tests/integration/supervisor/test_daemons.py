"""Debian's own nginx, redis, mosquitto and haproxy, on loopback, and the data that they save."""

import os
import signal
import subprocess
import urllib.request

import pytest

from harness import procfs, tree
from harness.puppet import service, shell
from harness.waiting import DEADLINE, wait_for


def run(program, *arguments):
    command = [tree.daemon(program), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE).stdout.strip()


def fetch(port):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return opener.open(f"http://127.0.0.1:{port}", timeout=DEADLINE).read()


class Redis:
    def __init__(self, directory):
        self.socket = directory / "redis.socket"
        self.server = f"{tree.daemon('redis-server')} --port 0 --dir {directory}"
        self.server += f" --unixsocket {self.socket}"
        self.client = f"{tree.daemon('redis-cli')} -e -s {self.socket}"
        self.watched = {
            "ready": "probe",
            "probe": {"command": f"{self.client} ping", "timeout": "1h"},
        }

    def ask(self, *words):
        return run("redis-cli", "-s", self.socket, *words)


@pytest.fixture
def redis(workdir):
    return Redis(workdir)


@pytest.mark.parametrize("way", ["signal", "behind a shell", "stop-command"])
def test_redis_keeps_its_data_over_a_shutdown(boot, redis, way):
    keys = {
        "signal": service(redis.server),
        "behind a shell": shell(f"cd / && {redis.server}"),
        # With no save points, SIGTERM alone would lose it.
        "stop-command": service(
            f"{redis.server} --save ''", stop_command=f"{redis.client} shutdown save"
        ),
    }[way]
    services = {"redis": {**keys, **redis.watched, "stop-timeout": "1h"}}
    supervisor = boot(services)
    assert redis.ask("set", "key", "kept") == "OK"

    assert supervisor.stop() == 0
    boot(services)

    assert redis.ask("get", "key") == "kept"


def test_redis_that_goes_into_the_background_is_told_apart(supervise, redis, workdir):
    command = f"{redis.server} --daemonize yes --pidfile {workdir}/pid"
    keys = service(command, restart={"healthy-after": "1h", "limit": {"crashes": 2}})
    supervisor = supervise({"services": {"redis": keys}})

    reason = supervisor.wait_state("redis", "failed")["reason"]

    assert "went into the background" in reason and "--daemonize no" in reason
    assert not supervisor.family()


def nginx(workdir, port, extra=""):
    paths = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    (workdir / "nginx.conf").write_text(
        f"daemon off; pid nginx.pid; events {{}} http {{ access_log off; {extra}"
        + "".join(f"{name}_temp_path {workdir}/{name};" for name in paths)
        + f"server {{ listen 127.0.0.1:{port}; return 200 hello; }} }}"
    )
    command = f"{tree.daemon('nginx')} -e stderr -p {workdir} -c nginx.conf"
    probe = {"connect": f"127.0.0.1:{port}", "every": "20ms", "timeout": "1h"}
    return service(command, before_start=[f"exec {command} -t -q"], ready="probe", probe=probe)


def test_a_frozen_nginx_is_restarted(boot, workdir, free_port):
    keys = nginx(workdir, free_port)
    supervisor = boot({"nginx": keys})
    master = supervisor.service("nginx")["pid"]
    [worker] = procfs.children(master)

    for pid in master, worker:
        os.kill(pid, signal.SIGSTOP)
    keys["probe"]["timeout"] = "500ms"
    supervisor.reconfigure({"services": {"nginx": keys}})
    wait_for(lambda: supervisor.events("cascade"))
    keys["probe"]["timeout"] = "1h"
    supervisor.reconfigure({"services": {"nginx": keys}})

    assert "hung: its probe failed" in supervisor.wait_state("nginx", "running", starts=2)["cause"]
    assert not procfs.is_alive(worker)
    assert fetch(free_port) == b"hello"


def test_a_broken_nginx_conf_fails_the_start(boot, workdir, free_port):
    keys = {**nginx(workdir, free_port, "nonsense;"), "disabled": True, "restart": "never"}
    supervisor = boot({"nginx": keys})

    result = supervisor.ctl("start", "nginx")

    assert result.returncode == 1 and "before-start" in result.stderr
    assert any('unknown directive "nonsense"' in line for line in supervisor.output("nginx"))


def test_mosquitto_keeps_a_retained_message_through_a_cascade(boot, workdir, free_port):
    (workdir / "m.conf").write_text(
        f"listener {free_port} 127.0.0.1\nallow_anonymous true\nuser root\n"
        f"persistence true\npersistence_location {workdir}/\n"
    )
    probe = {"connect": f"127.0.0.1:{free_port}", "timeout": "1h"}
    broker = shell(
        f"{tree.daemon('mosquitto')} -c {workdir}/m.conf | cat", ready="probe", probe=probe
    )
    supervisor = boot(
        {"mqtt": {**broker, "stop-timeout": "1h"}, "a": service(on_restart=["restart mqtt"])}
    )
    topic = "-h", "127.0.0.1", "-p", free_port, "-t", "topic"
    run("mosquitto_pub", *topic, "-r", "-q", 1, "-m", "kept")

    supervisor.kill("a")
    supervisor.wait_state("mqtt", "running", starts=2)

    assert run("mosquitto_sub", *topic, "-C", 1) == "kept"


def test_haproxy_notifies_and_reloads_as_under_its_unit(boot, workdir, free_port):
    def configure(answer):
        (workdir / "haproxy.cfg").write_text(
            f"frontend f\n mode http\n timeout client 1h\n bind 127.0.0.1:{free_port}\n"
            f" http-request return status 200 content-type text/plain string {answer}\n"
        )

    configure("before")
    command = f"{tree.daemon('haproxy')} -Ws -f {workdir}/haproxy.cfg"
    supervisor = boot({"haproxy": service(command, ready="notify", stop_timeout="1h")})
    master = supervisor.service("haproxy")["pid"]
    assert fetch(free_port) == b"before"
    [old_worker] = procfs.children(master)
    wait_for(lambda: any("Loading success" in line for line in supervisor.output("haproxy")))

    configure("after")
    supervisor.ctl("kill", "--signal", "USR2", "haproxy", check=True)
    wait_for(lambda: not procfs.is_alive(old_worker), "the old worker to leave")

    assert fetch(free_port) == b"after"
    assert supervisor.wait_state("haproxy", "running", starts=1)["pid"] == master
