"""Parked children."""

import os
import signal

import pytest

from harness import apps, procfs
from harness.apps import probe, refusal, started
from harness.waiting import wait_for
from harness.zygote import Client, wait_parked


def test_requests_use_it_and_it_is_refilled(start_zygote, bits):
    zygote = start_zygote(bits, "--pool=3")
    parked = zygote.wait_parked(3)
    assert {apps.read(pid, "comm") for pid in parked} == {f"usap{bits}\n"}
    wait_for(lambda: all(len(procfs.descriptors(pid)) == 4 for pid in parked), "stdio and a link")

    pid = zygote.connect().spawn(probe(bits))
    assert pid in parked
    assert zygote.wait_parked(3) > parked - {pid}


def test_an_empty_pool_falls_back_to_fork(start_zygote, bits):
    zygote = start_zygote(bits, "--pool=1", "--pool-refill-delay=1h")
    (parked,) = zygote.wait_parked(1)
    client = zygote.connect()
    assert "capabilities" in refusal(client.start("--capabilities=1", probe(bits)))
    assert client.spawn(probe(bits)) == parked
    assert zygote.children() == [parked]
    assert procfs.parent(client.spawn(probe(bits))) == zygote.pid


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_one_that_is_lost_is_replaced(start_zygote, bits, number):
    zygote = start_zygote(bits, "--pool=1")
    (lost,) = zygote.wait_parked(1)
    os.kill(lost, number)
    wait_for(lambda: not procfs.exists(lost), "it to be reaped")
    assert zygote.wait_parked(1)


def test_a_request_survives_the_death_of_the_child_chosen_for_it(start_zygote, bits):
    zygote = start_zygote(bits, "--pool=1")
    client = zygote.connect()
    assert client.ask_text("--get-pid")
    (doomed,) = zygote.wait_parked(1)

    os.kill(zygote.pid, signal.SIGSTOP)
    wait_for(lambda: procfs.is_stopped(zygote.pid))
    client.send_extended("--runtime-args", probe(bits), "exit", 3)
    os.kill(doomed, signal.SIGKILL)
    apps.wait_gone(doomed)
    os.kill(zygote.pid, signal.SIGCONT)
    pid = started(client.read_record())
    assert pid != doomed and client.wait(pid) == 3


def test_a_service_survives_the_death_of_the_child_chosen_for_it(supervise):
    services = {
        "zygote": {"zygote": {"abi": 64, "pool": 1}},
        "service": {"forked-by": "zygote", "command": [probe(64)], "disabled": True},
    }
    supervisor = supervise({"services": services}).wait_booted()
    zygote_pid = supervisor.service("zygote")["pid"]
    (doomed,) = wait_parked(zygote_pid, 1)

    os.kill(zygote_pid, signal.SIGSTOP)
    wait_for(lambda: procfs.is_stopped(zygote_pid))
    supervisor.ctl("setprop", "ctl.start", "service")
    supervisor.wait_state("service", "starting")
    os.kill(doomed, signal.SIGKILL)
    apps.wait_gone(doomed)
    os.kill(zygote_pid, signal.SIGCONT)
    service = supervisor.wait_state("service", "running")
    assert service["starts"] == 1 and service["pid"] != doomed


def test_clients_switch_it_on_and_off(start_zygote, bits):
    zygote = start_zygote(bits)
    client = zygote.connect()
    assert client.ask_number("--usap-pool-enabled=true") == 0
    first = zygote.wait_parked(3)
    assert client.ask_number("--hidden-api-log-sampling-rate=1") == 0
    apps.wait_gone(*first)
    zygote.wait_parked(3)
    assert client.ask_number("--usap-pool-enabled=false") == 0
    wait_for(lambda: not zygote.children(), "the pool to empty")


def test_a_lazy_zygote_parks_nobody_before_it_has_preloaded(start_zygote, bits):
    zygote = start_zygote(bits, "--pool=1", "--enable-lazy-preload", "--preload=library:libm.so.6")
    client = zygote.wait_ready().connect()
    assert client.ask_text("--get-pid") and not zygote.children()
    assert client.ask_number("--preload-default") == 0
    assert "libm.so.6" in apps.read(*zygote.wait_parked(1), "maps")


@pytest.mark.root
def test_androids_pool_socket_and_services(supervise, bits):
    sockets = {"zygote": {}, "usap_pool_primary": {"mode": "0666"}}
    services = {
        "zygote": {"zygote": {"abi": bits, "pool": 2}, "sockets": sockets},
        "service": {"forked-by": "zygote", "command": [probe(bits)]},
    }
    supervisor = supervise({"services": services}).wait_booted()
    zygote_pid = supervisor.service("zygote")["pid"]

    parked = wait_parked(zygote_pid, 2)
    supervisor.kill("service")
    assert supervisor.wait_state("service", "running", starts=2)["pid"] in parked

    parked = wait_parked(zygote_pid, 2)
    for options, uid in (["--setuid=0"], None), ([], 1000):
        with Client(supervisor.socket("usap_pool_primary"), uid=1000) as client:
            pid = client.ask_number("--runtime-args", *options, probe(bits))
            assert pid == -1 if uid is None else (pid in parked and apps.ids(pid)[0] == uid)
            assert client.socket.recv(1) == b""


def test_a_burst_is_served_and_leaves_the_pool_full(start_zygote, bits):
    zygote = start_zygote(bits, "--pool=2")
    client = zygote.connect()
    pids = {client.spawn(f"--nice-name=app{index}", probe(bits)) for index in range(10)}
    assert {apps.read(pid, "comm") for pid in pids} == {f"app{index}\n" for index in range(10)}
    assert set(zygote.children()) >= pids and not pids & zygote.wait_parked(2)
