"""zygotectl import-rc: the language, the translation and the report."""

import pytest

from harness.config import write_files
from harness.rc import FIXTURES, Imported
from harness.supervisor import zygotectl

ANDROID = {"stop-signal": "SIGKILL", "umask": "0077", "restart": {"period": "5s", "backoff": "0s"}}


@pytest.fixture
def translate(workdir):
    def run(text, *options):
        write_files(workdir, {"a.rc": text})
        return Imported(workdir, *options, "a.rc")

    return run


def test_every_option_is_translated(workdir):
    services = Imported(workdir, FIXTURES / "board.rc").yaml["services"]
    assert services["sensors"] == {
        "command": ["/vendor/bin/sensors", "--rate=${board.rate:-50}"],
        "class": ["core", "sensing"],
        "user": 1000,
        "group": 1004,
        "groups": [1007, "vendor_sensors"],
        "capabilities": ["NET_RAW", "SYS_NICE"],
        "nice": -5,
        "oom-score-adjust": -600,
        "io-priority": "rt 4",
        "rlimits": {"nofile": [1024, "infinity"]},
        "memory-max": 1048576,
        "environment": {"MODE": "no"},
        "selinux-label": "u:r:sensors:s0",
        "writepid": ["/dev/cpuset/background/tasks"],
        "sockets": {
            "sensors": {
                "type": "seqpacket",
                "mode": "0660",
                "user": 1000,
                "group": 1004,
                "selinux-label": "u:object_r:sensors_socket:s0",
                "pass-credentials": True,
            }
        },
        "restart": {
            "period": "30s",
            "backoff": "0s",
            "limit": {
                "crashes": 5,
                "within": "4min",
                "consecutive": 0,
                "during-boot": True,
                "then": {"reboot": "bootloader"},
            },
        },
        "stop-signal": "SIGTERM",
        "stop-timeout": "200ms",
        "umask": "0077",
        "on-restart": ["restart --only-if-running calibrate"],
    }
    assert services["calibrate"] == {
        **ANDROID,
        "command": ["/vendor/bin/calibrate"],
        "oneshot": True,
        "ready": "started",
        "disabled": True,
        "run-timeout": "10s",
        "restart": {
            **ANDROID["restart"],
            "limit": {"crashes": 1, "then": {"reboot": "calibration"}},
        },
    }


def test_triggers_keep_their_order_and_commands(workdir):
    imported = Imported(workdir, FIXTURES / "board.rc")
    assert [list(trigger.values()) for trigger in imported.model["triggers"]] == [
        ["early-init", {}, [["mkdir", "/data/sensors", "0750", "1000", "2901"]]],
        ["late-init", {}, [["trigger", "boot"]]],
        ["boot", {}, [["class_start", "core"]]],
        [
            None,
            {"board.lamp": "*", "sys.boot_completed": "1"},
            [
                ["write", "/sys/class/leds/lamp/brightness", "${board.lamp}"],
                ["exec_background", "-", "2000", "1007", "--", "/system/bin/log"]
                + ["lamp: ${board.lamp}"],
            ],
        ],
    ]
    assert imported.yaml["environment"] == {"BOARD_NAME": "Überboard"}
    assert [line for _, line in imported.lost] == [6, 36]
    assert "triggers: 4, lines not translated: 2 of 35." in imported.report


def test_app_process_becomes_zygotes_and_a_system_server(workdir):
    imported = Imported(workdir, FIXTURES / "zygotes.rc")
    services = imported.model["services"]
    assert not imported.lost
    assert services["zygote"]["zygote"] == {
        "bits": 64, "socket": "zygote", "runtime-options": ["-Xmx64m"], "options": [],
    }
    assert services["zygote_secondary"]["zygote"] == {
        "bits": 32,
        "socket": "zygote_secondary",
        "runtime-options": [],
        "options": ["--enable-lazy-preload"],
    }
    assert services["system_server"]["requires"] == ["zygote"]
    assert services["system_server"]["after"] == ["zygote", "zygote_secondary"]
    assert services["system_server"]["on-restart"] == [["restart", "zygote"]]
    assert services["zygote"]["restart"]["crashes"] == 0


def test_set_makes_the_zygote_critical_and_is_kept(workdir):
    model = Imported(workdir, "--set", "fatal.minutes=10", FIXTURES / "zygotes.rc").model
    assert model["properties"]["fatal.minutes"] == "10"
    for name in "zygote", "system_server":
        restart = model["services"][name]["restart"]
        assert (restart["crashes"], restart["within"]) == (5, 600_000_000)
        assert restart["then"][::3] == ["reboot", "recovery"]


@pytest.mark.root
@pytest.mark.parametrize("network, secondary_starts", [("quiet", 1), ("cyclic", 2)])
def test_the_result_runs(workdir, supervise, network, secondary_starts):
    imported = Imported(workdir, FIXTURES / "zygotes.rc", FIXTURES / f"network-{network}.rc")
    write_files(workdir, {"imported.yaml.d/here.yaml": """
        x-at-once: &at-once {restart: {period: 0}}
        services:
          network: {<<: *at-once, command: sleep infinity}
          zygote: *at-once
          zygote_secondary: *at-once
          system_server: *at-once
    """})
    supervisor = supervise(imported.path)
    supervisor.wait_state("system_server", "running")
    supervisor.kill("system_server")
    supervisor.wait_state("system_server", "running", starts=2)
    supervisor.wait_state("network", "running", starts=2)
    starts = {name: service["starts"] for name, service in supervisor.services().items()}
    assert (starts["zygote"], starts["zygote_secondary"]) == (2, secondary_starts)


def test_system_server_starts_when_a_trigger_starts_its_zygote(workdir):
    write_files(workdir, {
        "init.rc": "on init\nstart zygote\non never\nclass_start main",
        "boot.yaml": """
            config: imported.yaml
            steps:
              - wait: 10s
              - expect: {state: {system_server: running, zygote_secondary: stopped}}
        """,
    })
    Imported(workdir, "init.rc", FIXTURES / "zygotes.rc")
    zygotectl("test", workdir / "boot.yaml", check=True)


def test_app_process_without_zygote_is_an_ordinary_program(translate):
    services = translate("service am /system/bin/app_process /system/bin com.x.Am").yaml["services"]
    assert services == {
        "am": {"command": ["/system/bin/app_process", "/system/bin", "com.x.Am"], **ANDROID}
    }


@pytest.mark.parametrize(
    "written, words",
    [
        ('a"b c"d ""', ["ab cd", ""]),
        ("'a b'", ["'a", "b'"]),
        ("a#b #c", ["a#b"]),
        ('"#a"', ["#a"]),
        (r'"a\n" a\n\r\t\\\x\ y \"', ["a\\n", "a\n\r\t\\x y", '"']),
        ("a\\\n   b c \\\n\td", ["ab", "c", "d"]),
        ('"a\n# b"', ["a\n# b"]),
        ("a # no continuation \\\ndisabled", ["a"]),
        ('$$ a$$b $${x} ${x:-"d e"}', ["$", "a$b", "$${x}", "${x:-d e}"]),
        ("/a/$x.y", ["/a/${x.y}"]),
        ("no ~ null 1.10 0660 - [a] *x &y a: <<", "no ~ null 1.10 0660 - [a] *x &y a: <<".split()),
        ("\x1b[0m a\u2028b \x85 \ufeff é", ["\x1b[0m", "a\u2028b", "\x85", "\ufeff", "é"]),
    ],
)
def test_words_arrive_as_init_would_read_them(workdir, written, words):
    text = f"service a /p {written}\non init\nexec /p {written}\n"
    (workdir / "a.rc").write_text(text)
    imported = Imported(workdir, "a.rc")
    assert imported.model["services"]["a"]["command"] == ["/p", *words]
    assert imported.yaml["services"]["a"]["command"] == ["/p", *words]
    assert imported.model["triggers"][0]["run"] == [["exec", "/p", *words]]


def test_what_init_does_not_expand_stays_literal(translate):
    model = translate("service a /p\nsetenv A ${x}\non property:p=${x}\nstart a").model
    assert model["services"]["a"]["environment"] == ["A=$${x}"]
    assert model["triggers"][0]["properties"] == {"p": "${x}"}


@pytest.mark.parametrize(
    "word, number",
    [
        ("root", 0), ("media_rw", 1023), ("mmd", 1095), ("readproc", 3009), ("nobody", 9999),
        ("oem_5001", 5001), ("u0_a57", 10057), ("u10_system", 1001000), ("u0_i3", 90003),
        ("0x10", 16), ("010", 8), ("vendor_x", "vendor_x"), ("oem_7", "oem_7"),
    ],
)
def test_androids_users(translate, word, number):
    service = translate(f"service a /p\nuser {word}").yaml["services"]["a"]
    assert (service["user"], service["group"]) == (number, 0)


def test_keep_names(workdir):
    imported = Imported(workdir, "--keep-names", FIXTURES / "board.rc", FIXTURES / "zygotes.rc")
    services = imported.yaml["services"]
    assert (services["sensors"]["user"], services["sensors"]["group"]) == ("system", "input")
    assert services["system_server"]["user"] == "system"
    assert "1000" not in imported.text


def test_the_first_service_wins_unless_overridden(translate):
    imported = translate("""
        service a /first
        service a /second
            oneshot
        service b /first
            socket s stream 600
        service b /second
            override
            socket s dgram 600
    """)
    services = imported.yaml["services"]
    assert (services["a"]["command"], services["b"]["command"]) == (["/first"], ["/second"])
    assert services["b"]["sockets"]["s"]["type"] == "dgram"
    assert imported.lost == {
        ("a.rc", 2): "defined already, at a.rc:1: service a /second",
        ("a.rc", 3): "left out with line 2: oneshot",
        ("a.rc", 4): "overridden by a.rc:6: service b /first",
        ("a.rc", 5): "left out with line 4: socket s stream 600",
    }


ZYGOTE = "service z /bin/app_process /bin --zygote --start-system-server"


@pytest.mark.parametrize(
    "before, line, cause",
    [
        ("", "start a", "not in a 'service' or 'on' section"),
        ("", "service lonely", "expected 'service NAME PROGRAM"),
        ("", "service a/b /p", "not a service name"),
        ("", "service a /p ${x", "lacks its closing }"),
        ("", "service a /p $$${x}", "a dollar cannot stand right before a property"),
        ("", "on", "expected 'on TRIGGER"),
        ("", "on a b", "expected 'on TRIGGER"),
        ("", "on a &&", "expected 'on TRIGGER"),
        ("", "on a && b", "one event at most"),
        ("", "on property:a", "expected 'property:NAME=VALUE'"),
        ("", "on property:a=1 && property:a=2", "a is tested twice"),
        ("service a /p", "console", "no equivalent"),
        ("service a /p", "onshot", "not an option of Android's init"),
        ("service a /p", "disabled now", "expected 'disabled'"),
        ("service a /p", "priority 99", "not a number from -20 to 19"),
        ("service a /p", "user -1", "not a user or group"),
        ("service a /p", "capabilities FLY", "not a capability"),
        ("service a /p", "rlimit locks 1 1", "keeps this limit for itself"),
        ("service a /p", "rlimit nofile 2 1", "no lower"),
        ("service a /p", "writepid tasks", "expected 'writepid /PATH...'"),
        ("service a /p", "socket a/b stream 660", "not a socket name"),
        ("service a /p", "socket s stream 999", "not an octal mode"),
        ("service a /p", "socket s stream+fast 660", "not +passcred or +listen"),
        ("service a /p", "setenv A=B c", "not the name of an environment variable"),
        ("service a /p", "reboot_on_failure shutdown", "no equivalent"),
        ("service a /p", "onrestart insmod x.ko", "no equivalent"),
        ("service a /p\nsocket s stream 600\nservice b /p", "socket s stream 600", "belongs to a"),
        (ZYGOTE, "socket zygote dgram 600", "must be of type stream"),
        (ZYGOTE, "oneshot", "cannot be a one-shot"),
        (ZYGOTE, "service y /bin/app_process /bin --zygote", "socket zygote belongs to z"),
        ("service system_server /p", ZYGOTE, "there is a system_server already"),
        ("", ZYGOTE + " --nice-name=z", "no equivalent of '--nice-name=z'"),
        ("on boot", "mount_all /fstab --early", "no equivalent"),
        ("on boot", "mount_all /fstab", "nothing is mounted, but nonencrypted is raised"),
        ("on boot", "strat a", "not a command of Android's init"),
        ("on boot", "write /a b c", "expected 'write PATH TEXT'"),
        ("on boot", "setprop ctl.start a", "init refuses this"),
        ("on boot", "export A b", "except in 'on early-init' and 'on init'"),
        ("on boot", "mkdir /a 0700 root root encryption=Require", "made without encryption"),
    ],
)
def test_a_line_without_a_translation_is_reported_and_kept(translate, before, line, cause):
    imported = translate(f"#\n{before}\n  {line}\n")
    place = ("a.rc", 3 + before.count("\n"))
    assert list(imported.lost) == [place]
    assert cause in imported.lost[place]
    assert f"# a.rc:{place[1]}: " in imported.text and f"#   {line}\n" in imported.text


def test_a_replaced_option_is_reported(translate):
    imported = translate("service a /p\npriority 1\npriority 2")
    assert imported.model["services"]["a"]["nice"] == 2
    assert imported.lost == {("a.rc", 2): "replaced by a.rc:3: priority 1"}


def test_export_follows_the_order_of_events(translate):
    imported = translate("on init\nexport A late\non early-init\nexport A early")
    assert imported.yaml["environment"] == {"A": "late"}
    assert list(imported.lost) == [("a.rc", 4)]


def test_an_unclosed_quote_loses_the_rest_aloud(translate):
    imported = translate('service a /p\n  setenv A "b\nservice c /p\n')
    assert list(imported.model["services"]) == ["a"]
    assert "ignores the file from here to line 3" in imported.lost["a.rc", 2]
    assert "#   service c /p\n" in imported.text


def test_a_comment_cannot_become_configuration(translate):
    imported = translate('service a /p\nconsole "x\n  user: root\u2028nice: 1\x85oneshot: on\x1b"')
    assert imported.yaml["services"] == {"a": {"command": ["/p"], **ANDROID}}
    assert "\x1b" not in imported.text + imported.report


def test_an_event_that_nothing_raises_is_noted(translate):
    report = translate("on init\ntrigger a\non a\nstart x\non nonencrypted\nstart x").report
    assert "a.rc:5: note: nothing in these files raises nonencrypted" in report
    assert report.count("note:") == 1


def test_strict_fails_only_over_lost_lines():
    assert zygotectl("import-rc", "--strict", FIXTURES / "zygotes.rc").returncode == 0
    result = zygotectl("import-rc", "--strict", FIXTURES / "board.rc")
    assert result.returncode == 1 and "sensors:" in result.stdout


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ([], "name at least one"),
        (["absent.rc"], "absent.rc: No such file"),
        (["--root", "absent", "a.rc"], "--root absent: No such file"),
        (["--set", "novalue", "a.rc"], "--set: 'novalue' is not NAME=VALUE"),
    ],
)
def test_bad_usage(workdir, arguments, cause):
    result = zygotectl("import-rc", *arguments, cwd=workdir)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
