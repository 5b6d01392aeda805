"""A trivial native app, and Java apps."""

import os
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from bench.context import PROGRAMS, Contender, Context
from bench.processes import Command, children, reap, spawn, wait_until
from bench.product import Launcher, Supervisor, supervised, zygote_service
from bench.report import print_series

JDK = Path("/usr/lib/jvm/default-java")
DEBIAN_JAR = "/usr/share/java/maven3-artifact.jar"


def native(context: Context, bits: int = 64) -> None:
    program = context.installation.stamp_of(bits)
    app, stdout = [program.with_suffix(".so")], context.stamps.fd
    services = {
        "pool": zygote_service(abi=bits, pool=2, preload={"libraries": app}),
        "none": zygote_service(abi=bits, preload={"libraries": app}),
    }
    with supervised(context.installation, services) as supervisor:
        contenders = {
            "zygote, pool": context.from_zygote(Launcher(supervisor, "pool", app, stdout)),
            "zygote, no pool": context.from_zygote(Launcher(supervisor, "none", app, stdout)),
            "`posix_spawn`": context.from_exec([program]),
        }
        pool, no_pool, plain = context.take_turns(200, contenders, rest=0.015)
    print_series(f"A trivial {bits}-bit native app: request to first line", pool, no_pool, plain)
    gain = plain.median / pool.median
    context.summary.at_least(f"Native, {bits}-bit: posix_spawn / pool", gain, 3)


def record_classes(path: Path, argv: Command) -> dict[str, object]:
    """The settings for a preload of what that command loads."""
    listing = [JDK / "bin/java", f"-XX:DumpLoadedClassList={path}", *argv]
    subprocess.run(list(map(str, listing)), check=True, stdout=subprocess.DEVNULL)
    return {"java-classes": [{"name": path, "required": True}]}


def is_at_rest(zygote: int) -> bool:
    """A VM that waits may still be compiling what it has run."""

    def ticks() -> list[list[str]]:
        stats = (Path(f"/proc/{pid}/stat").read_text() for pid in children(zygote))
        return [stat.rpartition(")")[2].split()[11:13] for stat in stats]

    before = ticks()
    time.sleep(0.05)
    return ticks() == before


def between_refills(supervisor: Supervisor, contender: Contender) -> Contender:
    """The next VM starts after the sample, and would slow whichever came next."""

    def sample() -> float:
        result = contender()
        wait_until(
            lambda: supervisor.services()["pool"]["facts"].get("java-pool") == "1", "a waiting VM"
        )
        zygote = supervisor.services()["pool"]["pid"]
        wait_until(lambda: is_at_rest(zygote), "the waiting VM to rest")
        return result

    return sample


def java(context: Context) -> None:
    java_set_up(context)
    java_until_exit(context)


def java_set_up(context: Context) -> None:
    directory, stdout = context.directory, context.stamps.fd
    jar = directory / "stamp.jar"
    subprocess.run([JDK / "bin/javac", "-d", directory, PROGRAMS / "Stamp.java"], check=True)
    subprocess.run([JDK / "bin/jar", "cf", jar, "-C", directory, "Stamp.class"], check=True)

    settings = {"home": JDK, "class-path": [jar]}
    preload = record_classes(directory / "stamp-classes", ["-cp", jar, "Stamp"])
    services = {
        "pool": zygote_service(pool=2, java=settings | {"pool": 1}, preload=preload),
        "archive": zygote_service(pool=2, java=settings, preload=preload),
    }
    with supervised(context.installation, services) as supervisor:
        ours = {
            name: context.from_zygote(Launcher(supervisor, name, ["Stamp"], stdout))
            for name in services
        }
        contenders = {
            "zygote, a waiting VM": between_refills(supervisor, ours["pool"]),
            "zygote, only an archive": ours["archive"],
            "`java`, with the JDK's archive": context.from_exec(
                [JDK / "bin/java", "-cp", jar, "Stamp"]
            ),
        }
        pooled, archived, plain = context.take_turns(12, contenders)
    print_series("Java: request to the end of its set-up", pooled, archived, plain)
    context.summary.at_least("Java: java / a waiting VM", plain.median / pooled.median, 10)
    context.summary.note("Java: java / only an archive", plain.median / archived.median)


def until_exit(run: Callable[[], None]) -> Contender:
    def sample() -> float:
        start = time.monotonic_ns()
        run()
        return (time.monotonic_ns() - start) / 1e6

    return sample


def java_until_exit(context: Context) -> None:
    directory = context.directory
    programs: dict[str, Command] = {
        "javac": ["com.sun.tools.javac.Main", "-d", directory / "out", PROGRAMS / "Stamp.java"],
        "a jar from Debian": ["-jar", DEBIAN_JAR, "1.2", "1.10"],
    }
    for name, argv in programs.items():
        compare_until_exit(context, name, ["-cp", directory / "stamp.jar", *argv])


def compare_until_exit(context: Context, name: str, argv: Command) -> None:
    preload = record_classes(context.directory / "classes", argv)
    services = {"pool": zygote_service(java={"home": JDK, "pool": 1}, preload=preload)}
    command = [str(word) for word in (JDK / "bin/java", *argv)]

    with supervised(context.installation, services) as supervisor, open(os.devnull, "w") as null:
        launcher = Launcher(supervisor, "pool", argv, null.fileno())
        ours = until_exit(lambda: launcher.reap(launcher.spawn()))
        contenders = {
            "zygote, a waiting VM": between_refills(supervisor, ours),
            "`java`": until_exit(lambda: reap(spawn(command, null.fileno()))),
        }
        pooled, plain = context.take_turns(8, contenders)
    print_series(f"Java: {name}, until exit", pooled, plain)
    context.summary.at_least(
        f"Java, {name}: java / a waiting VM", plain.median / pooled.median, 4
    )
