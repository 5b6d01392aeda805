"""A trivial native app, and a Java app."""

import subprocess
from pathlib import Path

from bench.context import PROGRAMS, Context
from bench.product import Launcher, supervised, zygote_service
from bench.report import print_series

JDK = Path("/usr/lib/jvm/default-java")


def native(context: Context) -> None:
    app, stdout = [context.installation.stamp_library], context.stamps.fd
    services = {
        "pool": zygote_service(pool=2, preload={"libraries": app}),
        "none": zygote_service(preload={"libraries": app}),
    }
    with supervised(context.installation, services) as supervisor:
        contenders = {
            "zygote, pool": context.from_zygote(Launcher(supervisor, "pool", app, stdout)),
            "zygote, no pool": context.from_zygote(Launcher(supervisor, "none", app, stdout)),
            "`posix_spawn`": context.from_exec([context.installation.stamp]),
        }
        pool, no_pool, plain = context.take_turns(200, contenders, rest=0.015)
    print_series("A trivial native app: request to first line", pool, no_pool, plain)
    context.summary.at_least("Native: posix_spawn / pool", plain.median / pool.median, 3)


def java(context: Context) -> None:
    directory, stdout = context.directory, context.stamps.fd
    jar, classes = directory / "stamp.jar", directory / "preloaded-classes"
    subprocess.run([JDK / "bin/javac", "-d", directory, PROGRAMS / "Stamp.java"], check=True)
    subprocess.run([JDK / "bin/jar", "cf", jar, "-C", directory, "Stamp.class"], check=True)
    listing = [JDK / "bin/java", f"-XX:DumpLoadedClassList={classes}", "-cp", jar, "Stamp"]
    subprocess.run(list(map(str, listing)), check=True, stdout=subprocess.DEVNULL)

    settings = {"home": JDK, "class-path": [jar]}
    archive = {"java-classes": [{"name": classes, "required": True}]}
    services = {
        "archive": zygote_service(pool=2, java=settings, preload=archive),
        "none": zygote_service(pool=2, java=settings),
    }
    with supervised(context.installation, services) as supervisor:
        ours = {name: Launcher(supervisor, name, ["Stamp"], stdout) for name in services}
        contenders = {
            "zygote, with an archive": context.from_zygote(ours["archive"]),
            "zygote, no class list": context.from_zygote(ours["none"]),
            "`java`, with the JDK's archive": context.from_exec(
                [JDK / "bin/java", "-cp", jar, "Stamp"]
            ),
        }
        archived, unlisted, plain = context.take_turns(12, contenders)
    print_series("Java: request to the end of its set-up", archived, unlisted, plain)
    context.summary.note("Java: java / zygote with an archive", plain.median / archived.median)
