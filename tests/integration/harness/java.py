"""The JDK, and jars made of the tests' Java programs."""

import contextlib
import subprocess
import tempfile
import zipfile
from pathlib import Path

from harness import tree

JDK = Path("/usr/lib/jvm/default-java")
JAVA = JDK / "bin/java"


@contextlib.contextmanager
def built(*main_classes):
    """A directory that anyone can read. For example.App it has example/*.class and app.jar."""
    with tempfile.TemporaryDirectory(prefix="zygote-test-") as name:
        directory = Path(name)
        directory.chmod(0o755)
        parts = [each.split(".") for each in main_classes]
        sources = [tree.SOURCE / f"tests/fixtures/java/{name}.java" for _, name in parts]
        subprocess.run([JDK / "bin/javac", "-d", directory, *sources], check=True)
        for package, name in parts:
            with zipfile.ZipFile(directory / f"{name.lower()}.jar", "w") as archive:
                archive.writestr("META-INF/MANIFEST.MF", f"Main-Class: {package}.{name}\n")
                for path in directory.glob(f"{package}/*"):
                    archive.write(path, path.relative_to(directory))
        yield directory
