"""A bad configuration is refused with its place and its cause."""

import pytest

from harness.config import refusal, write_files


def refused(workdir, text):
    return refusal(write_files(workdir, {"a.yaml": text}))


def assert_points_at_caret(workdir, marked, cause):
    """The error's place is where ^ stands, which is no part of the file."""
    before = marked[: marked.index("^")].split("\n")
    message = refused(workdir, marked.replace("^", ""))
    assert message.startswith(f"a.yaml:{len(before)}:{len(before[-1]) + 1}: "), message
    assert cause in message


@pytest.mark.parametrize(
    "marked, cause",
    [
        ("^servces: {}", "unknown key 'servces'; did you mean 'services'?"),
        ("^zzzzzz: 1", "use one of: version, import, "),
        ("version: ^2\nfuture-key: 1", "'2' is not supported; this release reads version 1"),
        ("services: {}\n^services: {}", "repeated key 'services', first given on line 1"),
        ("services:\n  a: {command: x}\n  ^a: {command: y}", "repeated key 'a'"),
        ("^- version", "expected a mapping"),
        ("services: ^[a]", "services: expected a mapping (KEY: VALUE), not a list"),
        ("services:\n^\ta: {}", "indented with spaces, not tabs"),
        ("import: [a/$^{b}]", "put quotes around a value that has ${"),
        ("^```yaml\nversion: 1", "remove the Markdown fence"),
        ("^version:\xa01", "a no-break space (U+00A0) is not a blank"),
        ("services:\n^\xa0\xa0a: {}", "a no-break space"),
        ("version: 1\nimport:\xa0a\n^services: {}", "on line 2, a no-break space"),
        ("services: {a: {command: ^sleep\xa01}}", "or write a list of words"),
        ("version: 1\n---\n^version: 1", "a file holds one document"),
        ("services: ^*absent", "names no complete anchor"),
        ("services: &a {b: ^*a}", "names no complete anchor"),
        ("services: {^<<: text}", "<< takes a mapping"),
        ("services: ^!include b.yaml", "the tag '!include' is not supported"),
        ('properties: {a: ^"\\0"}', "cannot hold a NUL"),
        ("properties: {é: x, ^é: y}", "repeated key"),
        ("properties: {^a..b: x}", "not a property name"),
        ("properties: {a: ^'${b}'}", "property b is not set"),
        ("environment: {^A=B: x}", "not the name of an environment variable"),
        ("services: {^-a: {command: x}}", "not a service name"),
        ("services: {^a: }", "needs a 'command' or a 'zygote' section"),
        ("supervisor: {^statedir: /a}", "did you mean 'state-dir'?"),
        ("supervisor: {log-tail: ^17M}", "more than the limit of 16M"),
        ("supervisor: {watchdog-device-timeout: ^999ms}", "give a time from 1s to 1d"),
        ("rescue: {steps: [^rescue]}", "cannot be a step of itself"),
        ("triggers: [^{run: [start a]}]", "needs an 'event', 'properties', or both"),
        ("triggers: [^{event: a}]", "'run' is missing"),
        ("triggers: [{event: ^'property:a=1', run: []}]", "conditions go under 'properties'"),
        ("import: [^absent.yaml]", "cannot read absent.yaml: No such file"),
        ("property-files: [^absent.prop]", "cannot read absent.prop: No such file"),
    ],
)
def test_top_level(workdir, marked, cause):
    assert_points_at_caret(workdir, marked, cause)


@pytest.mark.parametrize(
    "marked, cause",
    [
        ("^on_restart: []", "did you mean 'on-restart'?"),
        ("^Watchdog: 1s", "did you mean 'watchdog'?"),
        ("^env: {}", "did you mean 'environment'?"),
        ("^ExecStart: a", "unknown key 'ExecStart'; the program and its arguments go in 'command'"),
        ("^exec_start_pre: a", "write 'before-start: [exec PROGRAM]'"),
        ("^reload-command: a", "'zygotectl kill --signal HUP NAME'"),
        ("^check-command: a", "unknown key 'check-command'; use one of: "),
        ("^idle-timeout: 1s", "unknown key 'idle-timeout'; use one of: "),
        ("^stop-comand: a", "did you mean 'stop-command'?"),
        ("restart: {^perod: 1s}", "did you mean 'period'?"),
        ("restart: {limit: {^crahses: 1}}", "did you mean 'crashes'?"),
        ("restart: {limit: {then: ^rebot}}", "did you mean 'reboot'?"),
        ("restart: ^on_failure", "did you mean 'on-failure'?"),
        ("sockets: {s: {^mod: 660}}", "did you mean 'mode'?"),
        ("on-restart: [^restrat z]", "unknown command 'restrat'; did you mean 'restart'?"),
        ("capabilities: [^CAP_KIL]", "did you mean 'CAP_KILL'?"),
        ("rlimits: {^nofiles: 1}", "did you mean 'nofile'?"),
        ("requires: [^zygot]", "there is no service 'zygot'; did you mean 'zygote'?"),
        ("forked-by: ^a", "a is not a zygote"),
        ("after: ^a", "ordering cycle, in which each waits for the next: a -> a"),
        ("disabled: ^maybe", "'maybe' is not true or false"),
        ("watchdog: ^5 parsecs", "is not a duration"),
        ("watchdog: ^-1s", "is not a duration"),
        ("watchdog: ^99999999999999999d", "out of range"),
        ("watchdog: ^[1s]", "expected one value, not a list"),
        ("umask: ^999", "is not an octal mode"),
        ("umask: ^1777", "above 0777"),
        ("nice: ^20", "not a whole number from -20 to 19"),
        ("stop-signal: ^SIGFOO", "is not a signal"),
        ("directory: ^relative", "is not an absolute path"),
        ("seccomp: ^ap", "is not app, system, or a profile's absolute path"),
        ("memory-max: ^0", "no limit is 'infinity'"),
        ("io-priority: ^rt 8", "a level from 0 to 7"),
        ("rlimits: {^locks: 5}", "the supervisor uses it"),
        ("rlimits: {^RLIMIT_LOCKS: 5}", "the supervisor uses it"),
        ("rlimits: {nofile: ^[2, 1]}", "the soft limit is above the hard one"),
        ("rlimits: {nofile: 1, ^NOFILE: 2}", "sets nofile a second time"),
        ("probe: {connect: /s, every: ^25h}", "give a time from 10ms to 1d"),
        ("ready: ^exited", "needs 'oneshot: true'"),
        ("restart: {period: ^infinity}", "a delay cannot be infinite"),
        ("restart: {limit: ^{then: rescue}}", "needs steps in the top-level 'rescue'"),
        ("restart: {limit: {then: ^{exit: 1, reboot: x}}}", "exactly one of"),
        ("sockets: {^zygote: }", "socket zygote already belongs to zygote"),
        ("sockets: {^../s: }", "not a socket name"),
        ("on-restart: [^restart]", "expected 'restart [--only-if-running] SERVICE'"),
        ("on-restart: [^{restart: z}]", "a command is a string such as 'restart media'"),
        ("on-restart: [^chmod rw /a]", "'rw' is not an octal mode"),
        ("on-restart: [^exec - root --]", "a program must follow --"),
        ("on-restart: ^write /a 'b", "a quote is not closed"),
        ("environment: {A: ^'${b'}", "lacks its closing }"),
    ],
)
def test_in_a_service(workdir, marked, cause):
    head = "services:\n  zygote: {zygote: {abi: 64}}\n  a:\n    command: x\n    "
    assert_points_at_caret(workdir, head + marked, cause)


@pytest.mark.parametrize(
    "marked, cause",
    [
        ("zygote: ^{pool: 1}", "'abi' is missing"),
        ("zygote: {abi: ^16}", "'16' is not 64, 32, or one of"),
        ("zygote: {abi: 64, preload: {^libs: []}}", "unknown key 'libs'"),
        ("zygote: {abi: 64, preload: {resources: {r: {^name: /r}}}}", "unknown key 'name'"),
        ("zygote: {abi: 64}, command: ^x", "a zygote has no 'command'"),
        ("zygote: {abi: 64}, ready: ^started", "always says when it is ready"),
        ("zygote: {abi: 64, pool-socket: ^b}", "not among the sockets of a"),
        ("zygote: {abi: 64, pool-socket: ^a}", "the zygote's own socket"),
        ("zygote: {abi: 64, socket: ^b}, sockets: {c: }", "not among the sockets of a"),
        ("zygote: {abi: 64}, sockets: {^c: {type: dgram}}", "must be of type stream"),
    ],
)
def test_in_a_zygote(workdir, marked, cause):
    assert_points_at_caret(workdir, "services: {a: {" + marked + "}}", cause)


def test_a_cycle_is_named_whole(workdir):
    assert_points_at_caret(
        workdir,
        "services:\n  a: {command: x, after: b}\n  b: {command: x, requires: c}\n"
        "  c: {command: x, after: [^a]}",
        "a -> b -> c -> a",
    )


@pytest.mark.parametrize("text", ["", "# nothing\n", "---\n", "{}"])
def test_an_empty_file_is_not_an_empty_configuration(workdir, text):
    assert "the configuration is empty" in refused(workdir, text)


@pytest.mark.parametrize(
    "content, message",
    [
        ("version: 1\n# caf\xe9\n".encode("cp1252"), "a.yaml:2:6: byte 0xe9 is not valid UTF-8"),
        ("version: 1\n".encode("utf-16")[:-1], "a.yaml:1:11: invalid UTF-16"),
        (b"version: 1\n\0\0\0\0", "a.yaml:2:1: a NUL byte"),
        (b"version: 1\n\x1b", "a.yaml:2:1: control characters are not allowed"),
    ],
)
def test_what_is_not_text(workdir, content, message):
    assert refused(workdir, content).startswith(message)
