"""What a program is compiled and linked against: declarations, constants and symbols."""

import re
import subprocess

from harness import tree


def _output(*command, **options):
    return subprocess.check_output(command, text=True, **options)


def _declarations(header, directory):
    """In the compiler's words, without the names of parameters."""
    listing = directory / "declarations"
    _output("cc", "-fsyntax-only", "-aux-info", listing, "-xc", header)
    for line in listing.read_text().splitlines():
        if str(header) in line:
            storage, text = re.search(r"\*/ (extern|static) (.*?);", line).groups()
            yield text if storage == "extern" else re.sub(r"\w+(?=[,)])", "", text)


def _constants(header, directory):
    code = re.sub(r"/\*.*?\*/", "", header.read_text(), flags=re.S)
    names = {name for name in re.findall(r"\bZYGOTE_\w+", code) if not name.endswith("_H")}
    lines = [f'printf("{name} = %llu\\n", (unsigned long long){name});' for name in names]
    source = f'#include <stdio.h>\n#include "{header}"\nint main(void) {{ {"".join(lines)} }}'
    _output("cc", "-xc", "-", "-o", directory / "constants", input=source)
    return _output(directory / "constants").splitlines()


def _symbols(file):
    symbols = _output("nm", "--dynamic", "--defined-only", "--just-symbols", file).split()
    # A version that is no longer the default still serves the programs that were linked with it.
    return [name.replace("@@", "@") for name in symbols if name.startswith("zygote_")]


def library(release, directory):
    for header in (tree.PREFIX / "include").glob("*.h"):
        for fact in *_declarations(header, directory), *_constants(header, directory):
            yield f"{header.name} has {fact}"
    for bits in 64, 32:
        path = tree.libdir(bits).parent / "libzygote.so"
        soname = re.search(r"soname: \[(.*)\]", _output("readelf", "--dynamic", path))[1]
        yield from (f"{bits}-bit {soname} has {name}" for name in _symbols(path))
        yield from (f"zygote{bits} has {name}" for name in _symbols(tree.BIN / f"zygote{bits}"))
