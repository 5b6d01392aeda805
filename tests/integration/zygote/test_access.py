"""Who may spawn what, with peers that really are other users."""

import errno
import os
import resource

import pytest

from harness import apps, procfs
from harness.apps import Gate, probe, refusal, started
from harness.waiting import wait_for
from harness.zygote import encode

pytestmark = pytest.mark.root

PERSON, MANAGER, GROUP = 1000, 70001, 70100
GRANT = f"--allow-ids={MANAGER}=10000-19999"
APP = ["--setuid=10057", "--setgid=10057"]


def test_an_ordinary_user_gets_only_its_own_ids(start_zygote, bits):
    zygote = start_zygote(bits, GRANT, "--app-scheduler=batch")
    client = zygote.connect(uid=PERSON, groups=[GROUP, 44])
    pid = started(client.start("--seinfo=default", "--mount-external-default", probe(bits)))
    assert apps.ids(pid) == (PERSON, PERSON, [44, GROUP])
    assert set(apps.capabilities(pid).values()) == {0}
    swapped = [f"--setuid={PERSON}", f"--setgid={GROUP}", f"--setgroups=44,{PERSON}"]
    assert apps.ids(client.spawn(*swapped, probe(bits))) == (PERSON, GROUP, [44, PERSON])

    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    for options, reason in [
        (["--setuid=0"], "may not start an app as uid 0"),
        (APP, "may not start an app as uid 10057"),
        ([f"--setuid={PERSON + 65536}"], "may not start an app as uid 66536"),
        (["--setgid=0"], "may not use gid 0"),
        ([f"--setgroups={GROUP},6"], "may not use the group 6"),
        (["--setgroups=44"], f"may not leave its group {GROUP}"),
        ([f"--setgid={GROUP}"], f"may not leave its group {PERSON}"),
        (["--capabilities=0,1"], "capabilities come only from the configuration"),
        ([f"--rlimit=7,1,{hard + 1}"], f"may not raise the rlimit nofile above {hard}"),
        (["--nice=-20"], "may not set nice below"),
        (["--oom-score-adjust=-1000"], "may not set the OOM score below"),
        (["--scheduler=other"], "may not choose a better scheduling policy"),
        (["--seinfo=platform"], "may not choose a seinfo"),
        (["--mount-external-full"], "may not use the storage mode full"),
        (["--runtime-flags=1", "--invoke-with", "env"], "may not use --invoke-with"),
    ]:
        answer = client.start(*options, probe(bits))
        assert reason in refusal(answer) and answer.value == errno.EPERM
    assert client.ask_number("--usap-pool-enabled=true") == -1
    assert client.ask_number("--set-api-denylist-exemptions", "L") == -1
    assert len(zygote.children()) == 2


def test_a_range_of_ids_can_be_given(start_zygote, bits):
    client = start_zygote(bits, GRANT).connect(uid=MANAGER, groups=[GROUP])
    assert apps.ids(client.spawn(*APP, "--seinfo=platform", probe(bits))) == (10057, 10057, [])
    pid = client.spawn("--setuid=19999", f"--setgroups=10000,{GROUP}", probe(bits))
    assert apps.ids(pid) == (19999, MANAGER, [10000, GROUP])

    for option in "--setuid=9999", "--setuid=20000", "--setgid=0", "--setgroups=20000":
        assert "may not" in refusal(client.start(option, probe(bits)))
    assert "not debuggable" in refusal(client.start(*APP, "--invoke-with", "env", probe(bits)))
    assert started(client.start(*APP, "--runtime-flags=1", "--invoke-with", "env", probe(bits)))
    assert client.ask_number("--usap-pool-enabled=false") == 0


def test_a_user_may_choose_a_worse_policy_and_no_better(start_zygote):
    batch = start_zygote(64, "--app-scheduler=batch").connect(uid=PERSON)
    pid = started(batch.start("--scheduler=idle", probe(64)))
    assert os.sched_getscheduler(pid) == os.SCHED_IDLE

    def be_batch():
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))

    inherited = start_zygote(64, name="inherited", preexec_fn=be_batch).connect(uid=PERSON)
    assert "better scheduling policy" in refusal(inherited.start("--scheduler=other", probe(64)))


def test_a_users_own_limits_follow_it(start_zygote, bits):
    zygote = start_zygote(bits)
    client = zygote.connect(uid=PERSON, limits={resource.RLIMIT_NOFILE: (300, 400)})
    assert "above 400" in refusal(client.start("--rlimit=7,401,401", probe(bits)))
    assert apps.limit(client.spawn(probe(bits)), "Max open files")[1] == "400"


def test_a_name_or_seinfo_cannot_select_a_better_domain(start_zygote, bits, workdir):
    contexts = workdir / "seapp_contexts"
    contexts.write_text(
        "user=* domain=untrusted_app\n"
        "user=* seinfo=default name=com.bank domain=bank_app\n"
        "user=* isPrivApp=true domain=priv_app\n"
    )
    zygote = start_zygote(bits, GRANT, f"--seapp-contexts={contexts}")
    person, manager = zygote.connect(uid=PERSON), zygote.connect(uid=MANAGER)
    assert started(person.start("--nice-name=com.game", "--seinfo=default", probe(bits)))
    for claims in ["--nice-name=com.bank", "--seinfo=default"], ["--seinfo=default:privapp"]:
        assert "selects a domain" in refusal(person.start(*claims, probe(bits)))
        assert started(manager.start(*APP, *claims, probe(bits)))
    # No line matches this, and with no label a permissive kernel leaves an app the zygote's.
    assert "selects a domain" in refusal(person.start("--seinfo=default:fromRunAs", probe(bits)))


def test_an_unprivileged_zygote_serves_its_own_user(start_zygote, bits):
    zygote = start_zygote(bits, user=PERSON, group=PERSON, extra_groups=[])
    client = zygote.connect(uid=PERSON)
    pid = started(client.start("--mount-external-default", "--invoke-with", "env", probe(bits)))
    assert apps.ids(pid) == (PERSON, PERSON, [])
    assert f"only as uid {PERSON}" in refusal(client.start("--setuid=0", probe(bits)))
    assert "is unprivileged" in refusal(zygote.connect(uid=MANAGER).start(probe(bits)))


def test_limits_on_connections(start_zygote, bits):
    zygote = start_zygote(bits, "--max-connections-per-user=2", "--max-connections=3")
    first, _second = (zygote.connect(uid=PERSON) for _ in range(2))
    assert "limit of 2 connections" in refusal(zygote.connect(uid=PERSON).read_record())
    assert zygote.connect(uid=MANAGER).ask_text("--get-pid")
    assert zygote.connect(uid=MANAGER).read_spawn() == (-1, False)
    assert all(zygote.connect().ask_text("--get-pid") for _ in range(4))

    held = len(procfs.descriptors(zygote.pid))
    first.close()
    wait_for(lambda: len(procfs.descriptors(zygote.pid)) < held, "the zygote to notice")
    assert zygote.connect(uid=PERSON).ask_text("--get-pid")


def test_the_limit_on_children_outlasts_connections(start_zygote, bits):
    zygote = start_zygote(bits, "--max-children-per-user=2")
    for _ in range(2):
        with zygote.connect(uid=PERSON) as client:
            pid = client.spawn(probe(bits))
    client = zygote.connect(uid=PERSON)
    assert "limit of 2 apps" in refusal(client.start(probe(bits)))
    assert zygote.connect(uid=MANAGER).spawn(probe(bits)) > 1

    assert pid > 1
    os.kill(pid, 9)
    wait_for(lambda: not procfs.exists(pid), "it to be reaped")
    assert started(client.start(probe(bits)))


def test_hung_starts_leave_descriptors_for_root(start_zygote, workdir):
    zygote = start_zygote(
        64, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (90, 90))
    )
    gate = Gate(workdir)
    clients = [zygote.connect(uid=PERSON) for _ in range(40)]
    assert all(client.ask_text("--get-pid") for client in clients)

    for count, client in enumerate(clients[:2], start=1):
        client.send_extended("--runtime-args", gate.option, probe(64))
        wait_for(lambda: len(zygote.children()) == count)

    assert "no descriptors to spare" in refusal(clients[2].start(gate.option, probe(64)))
    assert zygote.connect().run(probe(64), "exit", "0").returncode == 0


def test_unfinished_requests_are_limited_for_each_user(start_zygote):
    zygote = start_zygote(64)
    with pytest.raises((BrokenPipeError, ConnectionResetError)):
        for _ in range(20):
            zygote.connect(uid=PERSON).socket.sendall(b"2\n" + b"a" * 2_000_000)
    zygote.wait_log("uid 1000 has too many unfinished requests")
    assert zygote.connect(uid=MANAGER).run(probe(64), "exit", "0", "a" * 1_000_000).returncode == 0


def test_so_are_the_descriptors_of_requests_that_wait_their_turn(start_zygote, workdir):
    zygote = start_zygote(64)
    never_loads = encode(["--runtime-args", Gate(workdir).option, probe(64)])
    for count in range(1, 7):
        client = zygote.connect(uid=PERSON)
        client.socket.sendall(never_loads)
        wait_for(lambda: len(zygote.children()) == count, "the start to be under way")
        client.send("--get-pid", fds=[0] * 60)
    zygote.wait_ready()
    # Four of the six fit into the 256 descriptors that a user may leave with the zygote.
    assert len(procfs.descriptors(zygote.pid)) < 5 * 60
