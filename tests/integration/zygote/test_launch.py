"""The one piece of code that makes a process what it is, read back from /proc."""

import contextlib
import errno
import os
import signal
import subprocess
from pathlib import Path

import pytest

from harness import procfs, tree
from harness.abis import ABIS

pytestmark = pytest.mark.root

KILL, NET_RAW = 1 << 5, 1 << 13
APP = ["uid=80000", "gid=80001"]
SETS = ["CapInh", "CapPrm", "CapEff", "CapBnd", "CapAmb"]
AS_USER = ["setpriv", "--reuid=70000", "--regid=70000", "--groups=70001,70002"]
# Says that it runs, and waits, as the fixture does in place.
SHELL = ["/bin/sh", "-c", "echo 0; read line"]
# Only a real kernel gives a 32-bit process a filter.
FILTERED_ABIS = [64, pytest.param(32, marks=pytest.mark.native32)]


def capabilities(mask, effective=None):
    effective = mask if effective is None else effective
    return ["set-capabilities=1", f"capabilities={mask}", f"effective-capabilities={effective}"]


def command_line(fields, use="in-place", bits=64, under=(), command=SHELL):
    program = [*tree.emulator(bits), tree.fixture("enter-launch", bits)]
    return [*under, *program, use, *fields, "--", *command]


@contextlib.contextmanager
def entered(fields, use="in-place", bits=64, under=(), **options):
    line = command_line(fields, use, bits, under)
    pipe = subprocess.PIPE
    with subprocess.Popen(line, stdin=pipe, stdout=pipe, **options) as process:
        process.uname_errno = int(process.stdout.readline())
        process.status = procfs.status(process.pid)
        process.sets = [int(process.status[name], 16) for name in SETS]
        yield process


def run(fields, **options):
    line = command_line(fields, **options)
    return subprocess.run(line, stdin=subprocess.DEVNULL, capture_output=True, text=True)


def refusal(fields, **options):
    result = run(fields, **options)
    assert (result.returncode, result.stdout) == (1, "")
    return result.stderr


@pytest.fixture(params=["exec", "in-place"])
def use(request):
    return request.param


@pytest.fixture
def profile(workdir):
    def write(text, encoding="utf-8"):
        (workdir / "profile").write_text(text, encoding=encoding)
        return f"seccomp={workdir}/profile"

    return write


def test_ids_are_whole_and_leave_no_capability(bits, use):
    groups = ["set-groups=1", "group=20", "group=21", "group=3000000000"]
    with entered(APP + groups, use, bits, under=["setpriv", "--inh-caps=+kill"]) as app:
        assert app.status["Uid"].split() == ["80000"] * 4
        assert app.status["Gid"].split() == ["80001"] * 4
        assert app.status["Groups"].split() == ["20", "21", "3000000000"]
        assert app.sets == [0] * 5
        assert app.status["NoNewPrivs"] == "0"


@pytest.mark.parametrize("fields, groups", [(APP, ""), (["uid=0"], "7")])
def test_groups_go_when_the_user_changes(fields, groups):
    with entered(fields, under=["setpriv", "--groups=7"]) as app:
        assert app.status["Groups"] == groups


@pytest.mark.parametrize("ids", [APP, []], ids=["user", "root"])
def test_capabilities_are_masked_to_what_is_held(bits, use, ids):
    container = ["setpriv", "--bounding-set=-net_raw"]
    with entered(ids + capabilities(KILL | NET_RAW | 1 << 63), use, bits, container) as app:
        assert app.sets == [KILL] * 5


def test_the_effective_set_may_be_smaller():
    with entered(APP + capabilities(KILL | NET_RAW, KILL)) as app:
        assert app.sets[1:3] == [KILL | NET_RAW, KILL]


def test_root_keeps_its_capabilities(use):
    with entered(["uid=0", "gid=0"], use) as app:
        assert app.status["CapEff"] == procfs.status(os.getpid())["CapEff"]


def test_root_that_cannot_limit_its_bounds_regains_nothing_at_exec():
    with entered(capabilities(KILL), "exec", under=["setpriv", "--bounding-set=-setpcap"]) as app:
        assert app.sets[1] == KILL


def test_limits_and_scheduling(bits, use):
    fields = ["soft-nofile=50", "hard-nofile=60", f"soft-fsize={5 << 32}", f"hard-fsize={6 << 32}"]
    fields += ["nice=19", f"scheduling-policy={os.SCHED_BATCH}", f"io-priority={2 << 13 | 6}"]
    fields += ["oom-score-adjust=900", f"umask={0o27}", "mark=12345"]
    with entered(fields, use, bits) as app:
        limits = Path(f"/proc/{app.pid}/limits").read_text().split()
        assert f"file size {5 << 32} {6 << 32}" in " ".join(limits)
        assert "open files 50 60" in " ".join(limits)
        assert "file locks 12345" in " ".join(limits)
        assert os.getpriority(os.PRIO_PROCESS, app.pid) == 19
        assert os.sched_getscheduler(app.pid) == os.SCHED_BATCH
        assert subprocess.check_output(["ionice", "-p", str(app.pid)]) == b"best-effort: prio 6\n"
        assert Path(f"/proc/{app.pid}/oom_score_adj").read_text() == "900\n"
        assert app.status["Umask"] == "0027"


def test_a_user_may_ask_for_what_it_has(bits, use):
    fields = ["uid=70000", "gid=70000", "set-groups=1", "group=70002", "group=70000", "group=70001"]
    with entered(fields + capabilities(KILL), use, bits, AS_USER) as app:
        assert app.status["Groups"].split() == ["70001", "70002"]
        assert app.sets[1] == 0


@pytest.mark.parametrize(
    "fields, message",
    [
        (["uid=0", "set-groups=1", "group=70001", "group=70002"], "cannot set the uid to 0"),
        (["gid=0"], "cannot set the gid to 0"),
        (["set-groups=1", "group=70001"], "cannot set the supplementary groups"),
        (["set-groups=1", "group=70001", "group=70002", "group=0"], "supplementary groups"),
        (["nice=-20"], "cannot set nice to -20"),
        (["soft-core=2", "hard-core=1"], "rlimit core: the soft limit is above the hard"),
        (["directory=/absent"], "cannot enter the directory /absent"),
        (["pid-file=/pid"], "cannot write the pid to /pid"),
        (["seccomp=strict"], "'strict' is not app, system or an absolute path"),
        (["uid=nobody"], "no valid 'uid'"),
    ],
)
def test_a_failed_step_is_named_and_nothing_runs(fields, message):
    assert message in refusal(fields, under=AS_USER)


def test_root_without_cap_sys_resource():
    under = ["prlimit", "--nofile=100", "setpriv", "--bounding-set=-sys_resource"]
    message = refusal(["soft-nofile=101", "hard-nofile=101"], under=under)
    assert "rlimit nofile: going above 100 needs CAP_SYS_RESOURCE" in message

    result = run(APP + ["oom-score-adjust=-1000"], under=under)
    assert result.returncode == 0
    assert "the OOM score stays as it is" in result.stderr


def test_the_directory_is_entered_as_the_new_user(workdir):
    (workdir / "private").mkdir(0o700)
    assert "Permission denied" in refusal(APP + [f"directory={workdir}/private"])


def test_an_app_owns_its_proc_files_unless_emulated(bits):
    with entered(APP, bits=bits) as app:
        owner = os.stat(f"/proc/{app.pid}/environ").st_uid
    assert owner == (0 if tree.is_emulated(bits) else 80000)


@pytest.mark.parametrize("keep_session", [0, 1])
def test_signals_and_session(keep_session):
    under = ["env", "--ignore-signal", "--block-signal"]
    with entered([f"keep-session={keep_session}"], under=under) as app:
        assert [int(app.status[name], 16) for name in ("SigIgn", "SigBlk")] == [0, 0]
        assert os.getpgid(app.pid) == app.pid
        assert os.getsid(app.pid) == (os.getsid(0) if keep_session else app.pid)


def test_descriptors_may_swap_places_and_the_rest_are_closed(workdir):
    opened = f'exec 4>{workdir}/a 5>{workdir}/b 6>{workdir}/c 900>{workdir}/d "$@"'
    with entered(["fds=0,1,-1,5,5,4,6"], "exec", under=["bash", "-c", opened, "-"]) as app:
        found = procfs.descriptors(app.pid)
    assert sorted(found) == list(range(7))
    assert [Path(found[n]).name for n in range(2, 7)] == ["null", "b", "b", "a", "c"]


def test_a_failure_is_reported_although_its_descriptor_was_in_the_way():
    assert "cannot enter" in refusal(["fds=0,1,-1,-1,-1", "directory=/absent"])


def test_environment_and_pid_files(workdir):
    fields = ["environment=A=b=c", "environment=OWN=1", "pid-variable=OWN"]
    with entered(APP + fields + [f"pid-file={workdir}/pid"], "exec") as app:
        assert Path(f"/proc/{app.pid}/environ").read_text() == f"A=b=c\0OWN={app.pid}\0"
        assert (workdir / "pid").read_text() == f"{app.pid}\n"

    (workdir / "link").symlink_to("pid")
    assert "cannot write the pid" in refusal([f"pid-file={workdir}/link"])


@pytest.mark.parametrize("bits", FILTERED_ABIS)
def test_a_filter_leaves_no_trace_of_the_privilege_that_loaded_it(bits, profile):
    with entered(APP + capabilities(KILL) + [profile("include app\ndeny uname")], bits=bits) as app:
        assert app.uname_errno == errno.EPERM
        assert app.sets == [KILL] * 5
        assert (app.status["Seccomp"], app.status["NoNewPrivs"]) == ("2", "0")


@pytest.mark.parametrize("bits", FILTERED_ABIS)
@pytest.mark.parametrize("name, allowed", [("system", True), ("app", False)])
def test_built_in_profiles(bits, name, allowed):
    """The command is 64-bit, so from the 32-bit side this also crosses to the other ABI."""
    command = ["/usr/sbin/chroot", "/", "/bin/true"]
    result = run([f"seccomp={name}"], use="exec", bits=bits, command=command)
    assert (result.returncode == 0) == allowed
    assert ("not permitted" in result.stderr) != allowed


@pytest.mark.native32
def test_a_filter_follows_exec_into_32_bits_and_covers_the_32_bit_names(profile):
    command = command_line(["uid=5"], bits=32, under=["/bin/sh", "-c", '"$@"; exit', "-"])
    message = refusal([profile("default allow\ndeny setresuid")], use="exec", command=command)
    assert "cannot set the uid to 5" in message


def test_a_user_gets_a_filter_with_no_new_privileges(profile):
    field = profile("version 1\r\ndefault allow\r\nerrno ENOSYS uname ?future # é", "utf-16")
    with entered([field], under=AS_USER) as app:
        assert (app.uname_errno, app.status["NoNewPrivs"]) == (errno.ENOSYS, "1")


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    "text, expected",
    [
        ("default deny\ninclude app\nallow read brk", errno.EPERM),
        ("default deny\ndeny uname\nallow uname read brk", 0),
    ],
)
def test_a_list_of_allowed_calls_needs_none_for_the_set_up(profile, text, expected):
    with entered(APP + [profile(text), "directory=/"]) as app:
        assert app.uname_errno == expected


def test_kill_ends_the_process(profile):
    fields = [profile("default allow\nkill uname"), "soft-core=0", "hard-core=0"]
    assert run(fields).returncode == -signal.SIGSYS


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "profile: nothing says what becomes of other calls"),
        ("default allow\n\ndeny unam", "profile:3: unknown system call 'unam'"),
        ("forbid uname", "profile:1: 'forbid' is not an action"),
        ("# vendor\nread: 1", "profile:2: this looks like a minijail .policy file"),
        ("@include /base.policy", "profile:1: this looks like a minijail .policy file"),
        ("errno 1 uname", "profile:1: 'errno' needs the name of an error"),
        ("default allow uname", "profile:1: 'uname' is one word too many"),
        ("deny", "profile:1: 'deny' names no system call"),
        ("include /other", "profile:1: 'include' takes a built-in profile"),
        ("version 2", "profile:1: this release reads only version 1"),
    ],
)
def test_a_bad_profile_stops_the_process(profile, text, message):
    assert message in refusal([profile(text)])


def test_an_emulator_is_named_when_it_cannot_load_a_filter():
    under = [] if tree.is_emulated(32) else [ABIS[32].emulator]
    assert "the emulator (qemu-" in refusal(["seccomp=app"], bits=32, under=under)


def test_a_label_is_skipped_without_selinux(use):
    with entered(APP + ["selinux-label=u:r:absent:s0"], use) as app:
        assert app.status["Uid"].split()[0] == "80000"
