"""zygotectl import-rc --root with no files: a whole image, read and booted as init would."""

import subprocess

import pytest

from harness import tree
from harness.config import write_files
from harness.rc import FIXTURES, Imported
from harness.scenarios import passes, write_scenario
from harness.supervisor import zygotectl

INIT_RC = "system/etc/init/hw/init.rc"
USB = "persist.sys.usb.config"
PARTITIONS = ["system", "system_ext", "product", "odm", "vendor"]


@pytest.fixture
def image(workdir):
    def run(files, *options, sdk=33):
        base = {INIT_RC if sdk >= 30 else "init.rc": "", "system/build.prop": ""}
        files = {**base, **files}
        write_files(workdir / "image", files)
        with open(workdir / "image/system/build.prop", "a") as out:
            out.write(f"\nro.build.version.sdk={sdk}\n")
        return Imported(workdir, "--root", "image", *options)

    return run


@pytest.fixture
def phone(workdir):
    return lambda *options: Imported(workdir, "--root", FIXTURES / "phone", *options)


def assumptions(imported):
    lines = imported.report.splitlines()
    return [line.partition("assumed that ")[2] for line in lines if "assumed that " in line]


def after_a_second(imported, expectation):
    directory = imported.path.parent
    passes(write_scenario(directory, imported.path, "wait: 1s", f"expect: {{{expectation}}}"))


def states(**by_state):
    pairs = [f"{name}: {state}" for state, names in by_state.items() for name in names.split()]
    return f"state: {{{', '.join(pairs)}}}"


@pytest.mark.parametrize("how", [[], ["--stand-ins"]])
def test_a_phone_boots_unedited(workdir, phone, how):
    imported = phone("--set", "ro.hardware=pebble")
    expected = states(
        running="zygote system_server surfaceflinger modem",
        stopped="selftest battery-screen last-words",
    )
    step = f"within: 2min, expect: {{booted: true, reboots: 0, {expected}}}"
    passes(*how, write_scenario(workdir, imported.path, step))
    after_a_second(imported, "booted: true, properties: {ro.crypto.type: file}")
    assert assumptions(imported) == [
        "apexd sets apexd.status=activated",
        "some program sets vendor.firmware.loaded=1 when it is waited for",
    ]


@pytest.mark.unsanitized
def test_a_look_up_that_the_kernel_asks_to_repeat_loses_no_file(phone):
    strace = ["strace", "-o/dev/null", "-eopenat2", "-einject=openat2:error=EAGAIN:when=1+2"]
    command = [*strace, tree.BIN / "zygotectl", "import-rc", "--root", FIXTURES / "phone"]
    assert subprocess.check_output(command, text=True) == phone().text


def test_a_boot_for_charging(phone):
    imported = phone("--set", "ro.boot.hardware=pebble", "--set", "ro.boot.mode=charger")
    after_a_second(imported, states(running="battery-screen", stopped="zygote surfaceflinger"))


def test_without_the_board_it_names_the_choices_and_warns(phone):
    report = phone().report
    assert "not imported: give ro.hardware with --set" in report
    assert report.splitlines()[-2].endswith("is not set; the image has files for pebble")
    assert "so this will not boot" in report.splitlines()[-1]


def test_a_mistyped_board_gets_the_choices_too_and_the_result_says_so(phone):
    imported = phone("--set", "ro.hardware=peble")
    warnings = [line.removeprefix("zygotectl: ") for line in imported.report.splitlines()[-2:]]
    assert warnings[0].endswith("ro.hardware=peble; the image has files for pebble")
    assert "will not boot" in warnings[1]
    assert imported.text.splitlines()[:2] == [f"# {warning}" for warning in warnings]
    assert "warning" not in phone("--set", "ro.hardware=pebble").report


@pytest.mark.parametrize(
    "files",
    [
        {"default.prop": "ro.a=1", "init.rc": "service a /p"},
        {INIT_RC: "service a /p"},
        {"below/a.rc": "service a /p"},
    ],
)
def test_an_image_that_is_named_without_root(workdir, files):
    write_files(workdir / "image", files)
    imported = Imported(workdir, "image")
    assert "--root" in imported.report.splitlines()[-1] and not imported.lost


@pytest.mark.parametrize(
    "sdk, order",
    [
        (27, "system vendor odm"),
        (29, "system product odm vendor"),
        (30, "system system_ext product odm vendor"),
        (31, "system system_ext vendor odm product"),
    ],
)
def test_partitions_are_read_in_the_order_of_the_release(image, sdk, order):
    files = {f"{name}/etc/init/a.rc": f"service {name} /p" for name in PARTITIONS}
    files["init.rc" if sdk < 30 else INIT_RC] = "import /imported.rc\nservice first /p"
    files["imported.rc"] = "service second /p"
    files["vendor/etc/init/hw/unnamed.rc"] = "service never /p"
    assert list(image(files, sdk=sdk).yaml["services"]) == ["first", "second", *order.split()]


@pytest.mark.parametrize(
    "sdk, read_only, plain", [(28, "default", "vendor"), (30, "product", "product")]
)
def test_which_property_file_wins(image, sdk, read_only, plain):
    paths = {name: f"{name}/build.prop" for name in ["system", "vendor", "product"]}
    paths["default"] = "system/etc/prop.default"
    files = {path: f"ro.a={name}\nb={name}\nro.given=no" for name, path in paths.items()}
    found = image(files, "--set", "ro.given=yes", sdk=sdk).yaml["properties"]
    assert (found["ro.a"], found["b"], found["ro.given"]) == (read_only, plain, "yes")


def test_property_files_import_within_the_image(workdir, image):
    write_files(workdir, {"outside.prop": "outside=yes"})
    lines = [
        b"import /vendor/${ro.boot.sku}.prop",
        b"import /vendor/oem.prop oem.*",
        b"import /vendor/${ro.boot.unset}.prop",
        f"import {workdir}/outside.prop".encode(),
        b"import /vendor/../vendor/build.prop x",
        b"stray words",
        b"ctl.start=a",
        b"# caf\xe9",
        b"last=one",
    ]
    files = {
        "vendor/build.prop": b"\n".join(lines),
        "vendor/eu.prop": "region=eu\nimport /vendor/build.prop",
        "vendor/oem.prop": "oem.a=b\nother=c",
    }
    imported = image(files, "--set", "ro.boot.sku=eu")
    found = {name: text for name, text in imported.yaml["properties"].items() if name[:3] != "ro."}
    assert found == {"region": "eu", "oem.a": "b", "last": "one", USB: "none"}
    for note in [
        "eu.prop:2: note: not imported: /vendor/build.prop is being read already",
        "build.prop:3: note: not imported: nothing sets ro.boot.unset",
        "build.prop:4: note: not imported: ",
        "build.prop:6: note: left out: 'stray words' is not NAME=VALUE",
        "build.prop:7: note: left out: a file cannot set ctl.start",
    ]:
        assert note in imported.report


def test_properties_that_init_derives(image):
    files = {
        "system/build.prop": "ro.product.system.device=generic\nro.product.system.brand=b",
        "vendor/build.prop": "ro.product.vendor.device=pebble\n"
        "ro.vendor.product.cpu.abilist64=wide\nro.vendor.product.cpu.abilist32=narrow",
    }
    found = image(files, "--set", "ro.hardware=h").yaml["properties"]
    names = ["product.device", "product.brand", "product.cpu.abilist", "boot.hardware", "bootmode"]
    assert [found[f"ro.{name}"] for name in names] == ["pebble", "b", "wide,narrow", "h", "unknown"]


BUILD = """
    ro.product.vendor.brand=b
    ro.product.vendor.device=d
    ro.build.version.release=old
    ro.build.version.release_or_codename=new
    ro.build.type=user
    """


@pytest.mark.parametrize(
    "sdk, more, expected",
    [
        (28, "", None),
        (29, "ro.build.id=I", "b/unknown/d:old/I/unknown:user/unknown"),
        (36, "ro.build.legacy.id=L", "b/unknown/d:new/L.01234567/unknown:user/unknown"),
        (36, "ro.build.fingerprint=its own", "its own"),
    ],
)
def test_the_fingerprint(image, sdk, more, expected):
    digest = "--set", "ro.boot.vbmeta.digest=0123456789"
    imported = image({"vendor/build.prop": BUILD + more}, *digest, sdk=sdk)
    assert imported.yaml["properties"].get("ro.build.fingerprint") == expected


@pytest.mark.parametrize(
    "sdk, lines, given, expected",
    [
        (25, "", [], None),
        (36, "", [], "none"),
        (36, f"ro.debuggable=1\n{USB}=none", [], "adb"),
        (29, f"ro.debuggable=1\n{USB}=none", [], "none,adb"),
        (36, f"ro.debuggable=1\n{USB}=mtp", [], "mtp,adb"),
        (36, f"ro.debuggable=0\n{USB}=mtp", [], "mtp"),
        (36, "ro.debuggable=1", ["--set", f"{USB}=ptp"], "ptp"),
    ],
)
def test_the_usb_functions(image, sdk, lines, given, expected):
    imported = image({"vendor/build.prop": lines}, *given, sdk=sdk)
    assert imported.yaml["properties"].get(USB) == expected


@pytest.mark.parametrize(
    "link, layout, bits",
    [
        ("app_process64", "zygote32", 64),
        ("/system/bin/app_process32", "zygote64_32", 32),
        (None, "zygote64", 64),
        (None, "zygote32_64", 32),
    ],
)
def test_app_process_without_a_suffix(workdir, image, link, layout, bits):
    write_files(workdir / "image/system/bin", {"app_process32": "", "app_process64": ""})
    if link:
        (workdir / "image/system/bin/app_process").symlink_to(link)
    files = {
        INIT_RC: "service zygote /system/bin/app_process /system/bin --zygote",
        "vendor/build.prop": f"ro.zygote={layout}",
    }
    imported = image(files)
    assert int(imported.yaml["services"]["zygote"]["zygote"]["abi"]) == bits
    assert bool(assumptions(imported)) == (not link and bits == 64)


@pytest.mark.parametrize(
    "scripts, boards",
    [
        ({"a": "import /init.${ro.hardware}_wifi.rc", "a_wifi": "", "b": "", "usb": ""}, "a, b"),
        ({"a": "", "recovery.a": "", "zygote32": ""}, "a"),
        ({"a": "import /init.b.rc", "b": "import /init.a.rc"}, "a, b"),
    ],
)
def test_a_script_that_another_imports_is_no_board(image, scripts, boards):
    files = {f"init.{name}.rc": text for name, text in scripts.items()}
    files[INIT_RC] = "import /init.${ro.hardware}.rc\nimport /init.usb.rc"
    assert image(files).report.splitlines()[-1].endswith(f"the image has files for {boards}")


def test_a_directory_that_is_not_to_be_encrypted_is_translated(image):
    imported = image({INIT_RC: "on init\nmkdir /a 0700 root root encryption=None"})
    assert not imported.lost
    assert imported.yaml["triggers"][0]["run"] == ["mkdir /a 0700 0 0"]


def test_a_lost_link_to_a_partition_is_mended(image):
    imported = image({"system/product/etc/init/a.rc": "service a /p"})
    assert list(imported.yaml["services"]) == ["a"]
    assert "/product/ leads to /system/product/" in assumptions(imported)[0]


def test_only_the_platform_is_guessed_from_the_files(image):
    files = {
        INIT_RC: "import /${ro.boot.hardware.platform}.soc.rc\nimport /${ro.boot.test}.mode.rc",
        "s1.soc.rc": "service soc /p",
        "factory.mode.rc": "service factory /p",
    }
    imported = image(files)
    assert list(imported.yaml["services"]) == ["soc"]
    assert assumptions(imported) == ["the bootloader gives ro.boot.hardware.platform=s1"]


def test_unpacked_apexes_give_their_newest_fitting_script(image):
    versions = {"rc": "any", "9rc": "old", "33rc": "fitting", "34rc": "future", "txt": "text"}
    files = {f"apex/a@1/etc/init.{end}": f"service {name} /p" for end, name in versions.items()}
    imported = image({**files, "system/apex/a.apex": "", "system/apex/b.capex": ""})
    assert list(imported.yaml["services"]) == ["fitting"]
    assert "packed APEX modules are left out (modules: 1)" in imported.report


@pytest.mark.parametrize(
    "flags, state",
    [("fileencryption=ice", "encrypted"), ("forceencrypt=x", "unencrypted"), ("", "unsupported")],
)
def test_mount_all_goes_by_the_fstab(image, flags, state):
    files = {
        INIT_RC: "on init\nmount_all --early\nsetprop early ${ro.crypto.state:-none}\nmount_all",
        "vendor/etc/fstab.h": f"a /cache ext4 rw encryptable\nb /data ext4 rw wait,{flags}",
        "vendor/etc/init/a.rc": "on nonencrypted\nsetprop seen ${ro.crypto.state}",
    }
    imported = image(files, "--set", "ro.hardware=h")
    after_a_second(imported, f"properties: {{early: none, seen: {state}}}")


def test_mount_all_imports_its_paths(image):
    files = {"init.rc": "on fs\nmount_all /fstab /late.rc --early", "late.rc": "service a /p"}
    assert list(image(files, sdk=27).yaml["services"]) == ["a"]


def test_a_class_that_only_on_restart_starts(workdir, image):
    text = "service a /p\nonrestart class_start spare\nservice b /p\nclass spare\non init\nstart a"
    imported = image({INIT_RC: text})
    before, after = "expect: {state: {b: stopped}}", "expect: {state: {b: running}}"
    passes(write_scenario(workdir, imported.path, before, "kill: a", "wait: 9s", after))


BY_DAEMON = ["d sets d.up=1"]
BY_ANYONE = ["some program sets d.up=1 when it is waited for"]


@pytest.mark.parametrize(
    "before, expected",
    [
        ("start d", BY_DAEMON),
        ("class_start core", BY_DAEMON),
        ("start d\nsetprop d.up 0\nrestart d", BY_DAEMON),
        ("start d\nexec /x\nsetprop d.up 0\nstart d", BY_ANYONE),
        ("start d\nstop d", BY_ANYONE),
        ("on init && property:a=b\nstart d", BY_ANYONE),
        ("on charger\nsetprop d.up 1", BY_ANYONE),
        ("", BY_ANYONE),
        ("setprop d.up 1", []),
    ],
)
def test_who_ends_a_wait(image, before, expected):
    text = f"on late-init\nwait_for_prop d.up 1\non init\n{before}\nservice d /p\nclass core"
    imported = image({INIT_RC: text})
    assert assumptions(imported) == expected
    after_a_second(imported, "booted: true")


@pytest.mark.parametrize(
    "files, cause",
    [
        ({"system/build.prop": ""}, "there is no /system/etc/init/hw/init.rc and no /init.rc"),
        ({f"system/{INIT_RC}": ""}, "the image's root is image/system"),
    ],
)
def test_what_is_no_image_is_refused(workdir, files, cause):
    write_files(workdir / "image", files)
    result = zygotectl("import-rc", "--root", "image", cwd=workdir)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr


def test_an_image_that_cannot_be_read_without_root(workdir):
    write_files(workdir / "image", {INIT_RC: ""})
    (workdir / "image/bugreports").symlink_to("absent")
    result = zygotectl("import-rc", "image", cwd=workdir)
    assert result.returncode == 2 and "--root" in result.stderr
