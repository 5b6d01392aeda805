"""zygotectl doctor --root, on an image that is broken in one way at a time."""

import os
import random
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import tree
from harness.abis import ABIS, OTHER_ABIS
from harness.doctor import BUS_POLICY, LOADERS, UNIT, Image
from harness.supervisor import zygotectl

pytestmark = pytest.mark.root

WIDE, NARROW = ABIS[64], ABIS[32]
ZYGOTE32 = "/usr/local/bin/zygote32"
LIBCAP32 = f"/lib/{NARROW.multiarch}/libcap.so.2"
LIBCAP64 = f"/lib/{WIDE.multiarch}/libcap.so.2"
LIBDIR32 = f"/usr/local/lib/{NARROW.multiarch}/zygote-supervisor"
OPTION = NARROW.kernel_option
HOW_TO_ENABLE = {
    "i386": "put ia32_emulation=1 on the kernel's command line",
    "armhf": "use processors that have AArch32",
}[NARROW.debian]
SECONDARY = "error zygote_secondary: "


@pytest.fixture(scope="module")
def sound_image():
    with tempfile.TemporaryDirectory(prefix="zygote-image-") as directory:
        yield Image.make(Path(directory) / "root")


@pytest.fixture
def image(sound_image, workdir):
    return sound_image.clone(workdir / "root")


def copy(image, source, target, size=None, mode=0o755):
    image.write(target, (image / source).read_bytes()[:size], mode)


def compile_library(image, path, source, *flags):
    (image / path).parent.mkdir(parents=True, exist_ok=True)
    command = ["cc", "-shared", "-fPIC", "-xc", "-", "-xnone", "-o", image / path, *flags]
    subprocess.run(command, input=source, text=True, check=True)


def forked(zygote, target, **keys):
    return {"services": {"app": {"forked-by": zygote, "command": [target], **keys}}}


def test_a_sound_image_has_no_problem(image):
    assert image.runs_zygote32()
    findings = image.doctor()
    assert findings.problems == []
    assert {each["check"] for each in findings.all} >= set(
        "kernel program users sockets capabilities cgroups selinux bus".split()
    )


BROKEN_32_BIT_SIDES = {
    "no zygote": (
        lambda image: (image / ZYGOTE32).unlink(),
        "*zygote32 does not exist => install the 32-bit zygote, or set ro.zygote",
    ),
    "64-bit zygote": (
        lambda image: copy(image, "/usr/local/bin/zygote64", ZYGOTE32),
        f"*is built for {WIDE.name}, not for {NARROW.name}",
    ),
    "truncated zygote": (
        lambda image: copy(image, ZYGOTE32, ZYGOTE32, size=9000),
        "*zygote32 is truncated or damaged",
    ),
    "empty zygote": (lambda image: image.write(ZYGOTE32, "", 0o755), "*is not an ELF file"),
    "no loader": (
        lambda image: (image / LOADERS[32]).unlink(),
        f"*needs the loader {NARROW.loader}, which does not exist => *libc6:{NARROW.debian}",
    ),
    "loader that is a link to what only the host has": (
        lambda image: image.link(LOADERS[32], os.path.realpath(LOADERS[32])),
        f"*needs the loader {NARROW.loader}, which does not exist",
    ),
    "64-bit loader": (
        lambda image: image.link(LOADERS[32], LOADERS[64]),
        f"*the loader {NARROW.loader}, which is built for {WIDE.name}",
    ),
    "no library": (
        lambda image: (image / LIBCAP32).unlink(),
        f"*zygote32 needs libcap.so.2, which is missing for {NARROW.name}*:{NARROW.debian}",
    ),
    "64-bit library": (
        lambda image: copy(image, LIBCAP64, LIBCAP32),
        f"*libcap.so.2, which is missing for {NARROW.name}: *is built for {WIDE.name}",
    ),
    "no library for a library": (
        lambda image: next(image.root.rglob(f"{NARROW.multiarch}/libpcre2-8.so.0")).unlink(),
        "*libselinux.so.1 needs libpcre2-8.so.0, which is missing",
    ),
    "truncated library": (
        lambda image: copy(image, LIBCAP32, LIBCAP32, size=5000),
        "*libcap.so.2 is truncated or damaged",
    ),
    "library that is not in the cache": (
        lambda image: image.move(LIBCAP32, "/usr/local/lib/libcap.so.2"),
        "*is at /usr/local/lib/libcap.so.2 but not in the linker's cache => run ldconfig",
    ),
}


@pytest.mark.parametrize("fault", BROKEN_32_BIT_SIDES)
def test_why_the_32_bit_side_does_not_start(image, fault):
    damage, finding = BROKEN_32_BIT_SIDES[fault]
    damage(image)
    assert not image.runs_zygote32()
    image.doctor().expect("program", SECONDARY + finding)


def test_a_zygote_without_its_execute_bits(image):
    copy(image, ZYGOTE32, ZYGOTE32, mode=0o644)
    image.doctor().expect("program", SECONDARY + "*is not executable => chmod +x")


def test_the_linkers_cache_and_library_path_are_followed(image):
    image.move(LIBCAP32, "/opt/vendor/libcap.so.2")
    image.configure(
        {"services": {"zygote_secondary": {"environment": {"LD_LIBRARY_PATH": "/opt/vendor"}}}}
    )
    image.doctor().expect("program")
    image.configure({})
    image.doctor().expect("program", SECONDARY)
    image.ldconfig()
    assert image.runs_zygote32()
    image.doctor().expect("program")


def test_a_target_finds_libraries_beside_it_and_needs_their_versions(image, workdir):
    def library(version):
        (workdir / "versions").write_text(version + " { global: answer; };")
        flags = f"-Wl,-soname,libdep.so,--version-script={workdir}/versions"
        compile_library(image, "/opt/lib/libdep.so", "int answer;", flags)

    library("DEP_2")
    source = "extern int answer; int main(void) { return answer; }"
    flags = ["-Wl,-rpath,$ORIGIN/lib", image / "/opt/lib/libdep.so"]
    compile_library(image, "/opt/app.so", source, *flags)
    image.configure(forked("zygote", "/opt/app.so"))
    image.doctor().expect("program")

    library("DEP_1")
    image.doctor().expect("program", "error app: /opt/app.so needs version DEP_2 of /opt/lib/lib")


@pytest.mark.parametrize(
    "target, finding",
    [
        (LIBCAP64.replace("libcap.so.2", "absent.so"), f"*absent.so is missing for {NARROW.name}"),
        ("${ro.zygote.libdir64}/system_server.so", f"*built for {WIDE.name} => put a build for 32"),
        ("python:json", "python:json needs a runtime that zygote_secondary lacks"),
        ("absent", "absent is not on PATH"),
        ("/opt/script", "/opt/script cannot run: its interpreter is missing: /bin/sh => install"),
        ("/opt/dos", "/opt/dos cannot run: it has Windows line endings*=> save it with LF"),
    ],
)
def test_forked_by_targets(image, target, finding):
    image.write("/opt/script", "#! /bin/sh -e\n", 0o755)
    image.write("/opt/dos", "#!/usr/bin/env sh\r\n", 0o755)
    image.configure(forked("zygote_secondary", target))
    image.doctor().expect("program", "error app: " + finding)


def test_a_forked_target_has_the_library_path_of_its_zygote(image):
    copy(image, LIBCAP32, "/opt/libvendor.so")
    environment = {"environment": {"LD_LIBRARY_PATH": "/opt"}}
    config = forked("zygote_secondary", "libvendor.so", **environment)
    image.configure(config)
    advice = "*LD_LIBRARY_PATH of the zygote, in the environment of the service zygote_secondary"
    image.doctor().expect("program", "error app: libvendor.so is missing" + advice)

    config["services"]["zygote_secondary"] = environment
    image.configure(config)
    image.doctor().expect("program")


def test_preloads_are_errors_only_if_required(image):
    (image / LIBDIR32 / "runtimes/python.so").unlink()
    image.write("/etc/list", "\ufeff# vendor\r\nrequired libvendor.so.1\r\nlibcap.so.2\r\n")
    preload = {"libraries": [ZYGOTE32 + "-copy"], "resources": {"font": "/font"}}
    preload["lists"] = ["/etc/list", "/etc/absent"]
    copy(image, ZYGOTE32, ZYGOTE32 + "-copy")
    image.configure(
        {"services": {"zygote_secondary": {"zygote": {"runtimes": ["python"], "preload": preload}}}}
    )
    image.doctor().expect(
        "preload",
        SECONDARY + "*/etc/absent",
        f"warning *the python runtime is missing for {NARROW.name}",
        "warning *zygote32-copy is a program, which cannot be loaded as a library",
        "warning *the resource /font does not exist",
        SECONDARY + f"libvendor.so.1 is missing for {NARROW.name}",
    )


@pytest.mark.parametrize(
    "config, finding",
    [
        (f"# {OPTION} is not set", SECONDARY + f"*refuses*{OPTION}=y"),
        (f"{OPTION}=y\n{OPTION}_DEFAULT_DISABLED=y", f"warning *=> {HOW_TO_ENABLE}"),
        (None, "warning *there is no /boot/config-"),
    ],
)
def test_the_images_kernel(image, config, finding):
    (image / "/boot/config-1").unlink()
    if config:
        image.write("/boot/config-2", f"#\n{config}\n")
    image.doctor().expect("kernel", finding)
    image.doctor("--set", "ro.zygote=zygote64").expect("kernel")


@pytest.mark.parametrize(
    "setting, check, findings",
    [
        ("SystemCallArchitectures = native", "kernel", [f"{SECONDARY}*=> add *s={NARROW.systemd}"]),
        (f"SystemCallArchitectures=native \\\n {NARROW.systemd}", "kernel", []),
        ("SystemCallArchitectures=native\nSystemCallArchitectures=", "kernel", []),
        ("Delegate=no", "cgroups", ["warning *does not delegate its cgroup*=> set Delegate=yes"]),
        ("Delegate=memory pids", "cgroups", []),
        ("# a comment \\\nDelegate=\\\n; another\nno", "cgroups", ["warning *does not delegate"]),
        ("[Unit]\nDelegate=no", "cgroups", []),
        (f'SystemCallArchitectures=native # "{NARROW.systemd}"', "kernel", []),
        ("CapabilityBoundingSet=~CAP_SETUID", "capabilities", ["warning *takes CAP_SETUID"] * 2),
        ('CapabilityBoundingSet=~CAP_SYS_TIME "CAP_KILL CAP_SETUID CAP_CHOWN"', "capabilities", []),
        ("CapabilityBoundingSet=\nCapabilityBoundingSet=~", "capabilities", []),
    ],
)
def test_a_drop_in_for_the_unit(image, setting, check, findings):
    image.override_unit(f"[Service]\n{setting}\n")
    image.doctor().expect(check, *findings)


def test_what_systemd_cannot_read_is_named_and_does_not_count(image):
    setting = "[Service]\nDelegate=no\n"
    for text, fault in [
        ("Delegate=no\n", "test.conf:1: systemd ignores this line, as it is in no section"),
        (setting.replace("]", "] # mine"), "test.conf:1: a section's line must end with ]"),
        (setting.encode("utf-16"), "test.conf has NUL bytes"),
        (f"[Unit]\nDescription=é\n{setting}".encode("latin-1"), "test.conf:2: byte 0xe9 is not"),
    ]:
        image.override_unit(text)
        findings = image.doctor()
        findings.expect("unit", f"warning *{fault}")
        findings.expect("cgroups")

    image.override_unit(f"# é\n{setting}".encode("latin-1"))
    image.doctor().expect("cgroups", "warning *does not delegate")


def test_drop_ins_for_a_type_and_a_prefix_count_in_the_order_of_their_names(image):
    image.write("/usr/lib/systemd/system/service.d/2.conf", "[Service]\nDelegate=no\n")
    image.write("/etc/systemd/system/zygote-.service.d/1.conf", "[Service]\nDelegate=yes\n")
    image.doctor().expect("cgroups", "warning *does not delegate")
    image.link("/etc/systemd/system/zygote-.service.d/2.conf", "/dev/null")
    image.doctor().expect("cgroups")


def test_an_empty_after_does_not_end_a_cycle(image):
    image.write("/usr/lib/systemd/systemd", "")
    image.write("/etc/systemd/system/a.service", "[Unit]\nAfter=zygote-supervisor.service\nAfter=")
    image.configure({"services": {"a": {"unit": "a.service"}}})
    image.doctor().expect("unit", "error a: *zygote-supervisor.service")


def test_no_unit_delegates_a_cgroup(image):
    (image / UNIT).unlink()
    image.doctor().expect("cgroups", "warning *no unit delegates one")


def test_users_are_the_images_own(image):
    services = {"zygote": {"groups": ["media", "daemon"]}, "system_server": {"user": "nobody"}}
    image.configure({"services": services})
    image.doctor().expect(
        "users",
        "error zygote: the group daemon does not exist => create it with groupadd",
        "error system_server: the user nobody does not exist",
    )


def test_a_system_installation_needs_its_user(image):
    shutil.move(image / "/usr/local/etc/zygote-supervisor", image / "/etc")
    shutil.copytree(image / "/usr/local", image / "/usr", symlinks=True, dirs_exist_ok=True)
    shutil.rmtree(image / "/usr/local")
    findings = image.doctor()
    findings.expect("users", *["error *zygote-system does not exist => run systemd-sysusers"] * 3)
    findings.expect("program")

    for name in "passwd", "group":
        copy(image, f"/etc/{name}", f"/etc/{name}", mode=0o644)
    subprocess.run(["systemd-sysusers", "--root", image.root], check=True)
    assert image.doctor().problems == []


def test_another_prefix(image):
    image.move("/usr/local", "/opt/zygote")
    result = zygotectl("doctor", "--root", image.root)
    assert (result.returncode, "give --prefix" in result.stderr) == (2, True)
    findings = image.doctor("--prefix", "/opt/zygote")
    findings.expect("program")
    findings.expect("bus", "warning *=> link /opt/zygote/share/dbus-1/system.d/org.zygote")


def test_the_bus_policy(image):
    policy = (image / BUS_POLICY).read_text()
    image.write(BUS_POLICY, policy.replace("<allow send_d", "<deny send_d"))
    image.doctor().expect("bus", "warning *no policy lets anybody call")
    image.write(BUS_POLICY, policy.replace("<allow own", "<!-- <allow own"))
    image.doctor().expect("bus", "warning *no policy lets the supervisor own")
    (image / "/usr/share/dbus-1/system.conf").unlink()
    image.doctor().expect("bus", "warning *there is no system bus")


@pytest.mark.parametrize("mode, level", [("enforcing", "error"), ("permissive", "warning")])
def test_selinux_without_the_module_or_labels(image, mode, level):
    image.write("/etc/selinux/config", f"# SELINUX=disabled\nSELINUX={mode}\nSELINUXTYPE=default\n")
    image.doctor().expect(
        "selinux",
        "warning */etc/selinux/default/contexts/files/file_contexts has no zygote_exec_t",
        *[f"{level} zygote*: it has no labels"] * 2,
    )

    image.write("/etc/selinux/default/contexts/files/file_contexts", "/z u:r:zygote_exec_t:s0\n")
    image.write("/usr/local/etc/zygote-supervisor/seapp_contexts", "domain=app_t\nusr=x\n")
    image.doctor().expect("selinux", *["error zygote*seapp_contexts:2: unknown key 'usr'"] * 2)


def test_an_image_for_another_processor(image):
    machines = {ABIS[bits].machine: OTHER_ABIS[bits].machine for bits in ABIS}
    for path in [x for x in image.root.rglob("*") if x.is_file() and not x.is_symlink()]:
        data = bytearray(path.read_bytes())
        if data.startswith(b"\x7fELF"):
            data[18] = machines[data[18]]
            image.write(path.relative_to(image.root), data, 0o755)
    for bits, abi in ABIS.items():
        for directory in list(image.root.rglob(abi.multiarch)):
            directory.rename(directory.with_name(OTHER_ABIS[bits].multiarch))
    other = OTHER_ABIS[32]
    image.write("/boot/config-1", f"#\n{other.kernel_option}=y\n")
    assert image.doctor().problems == []

    image.write(f"/lib/{other.multiarch}/libcap.so.2", Path(LIBCAP32).read_bytes())
    finding = f"*missing for {other.name}: *built for {NARROW.name} => *:{other.debian}"
    image.doctor().expect("program", finding)


def test_nothing_in_the_image_is_run_or_changed(image):
    """The name service is how code from a root directory usually gets into a process."""
    source = """
        #include <sys/stat.h>
        __attribute__((constructor)) static void ran(void) { mkdir("/ran", 0700); }
    """
    module = f"/lib/{WIDE.multiarch}/libnss_vendor.so.2"
    compile_library(image, module, source)
    image.write("/etc/nsswitch.conf", "passwd: vendor files\ngroup: vendor files\n")
    zygote = {"user": "media", "zygote": {"preload": {"libraries": [module]}}}
    image.configure({"services": {"zygote": zygote}})

    before = sorted(image.root.rglob("*"))
    assert image.doctor().problems == []
    assert sorted(image.root.rglob("*")) == before


@pytest.mark.unsanitized
def test_an_ordinary_user_may_inspect_an_image(image):
    (image / LOADERS[32]).unlink()
    under = ["setpriv", "--reuid=70000", "--regid=70000", "--clear-groups"]
    assert "needs the loader" in image.doctor(under=under).of("program")[0]


def test_damaged_files_are_reported_and_never_fatal(image):
    dice = random.Random(1)
    original = Path(LIBCAP32).read_bytes()
    for number in range(300):
        data = bytearray(original)
        for _ in range(20):
            offset = dice.choice([dice.randrange(400), dice.randrange(-5000, 5000)])
            data[offset] = dice.randrange(256)
        image.write(f"/opt/{number}", data)
    os.mkfifo(image / "/opt/300")
    image.write("/etc/ld.so.cache", b"glibc-ld.so.cache1.1" + dice.randbytes(4000))
    preload = {"libraries": [f"/opt/{number}" for number in range(301)]}
    image.configure({"services": {"zygote_secondary": {"zygote": {"preload": preload}}}})
    assert "/opt/300 is not an ELF file" in image.doctor().of("preload")[-1]


def test_the_report_for_people(image):
    image.configure(forked("zygote", "/opt/\x1b[2J"))
    result = zygotectl("doctor", "--root", image.root)
    assert result.returncode == 1
    assert "ok      kernel       zygote_secondary: the kernel is built with" in result.stdout
    assert "error   program      app: /opt/\\x1b[2J does not exist\n" in result.stdout
    assert "  Remedy: install it, or correct the service's command\n" in result.stdout
    assert result.stdout.endswith("Errors: 1, warnings: 0.\n")


def test_bad_input(image):
    image.configure({"service": {}})
    for arguments, message in [
        (["--root", image.root], "test.yaml:3:2: "),
        (["--root", image / "absent"], "cannot enter"),
        (["--root", image.root, "--config", tree.SHIPPED_CONFIG], "cannot read"),
        (["--prefix", "/opt"], "needs --root"),
    ]:
        result = zygotectl("doctor", *arguments)
        assert (result.returncode, result.stdout) == (2, "")
        assert message in result.stderr
