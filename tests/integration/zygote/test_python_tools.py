"""Debian's Python programs, from one shared zygote and directly, as root and as another user."""

import contextlib
import http.client
import os
import pty
import re
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness.preloading import PYTHON, complete, outcome, preloaded, write_script
from harness.waiting import DEADLINE, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.root, pytest.mark.unsanitized]

MODULES = """
    black pytest xdist.plugin mypy.main django.core.management django.test gunicorn.app.wsgiapp
    pandas matplotlib.pyplot
""".split()
NOBODY = 65534

PROJECT = {
    "untidy.py": "x = {  'a':1 }\ndef f(n:int)->str:\n  return n\n",
    "pytest.ini": "[pytest]\nfilterwarnings = error\n",
    "checks/secrets.py": "OWN = True",
    "checks/test_it.py": """
        import pytest, secrets
        def test_own_module(): assert secrets.OWN
        def test_fails(capsys):
            print("captured")
            assert [1, 2] == [1, 3]
        @pytest.mark.skip
        def test_skipped(): pass
    """,
    "manage.py": """#!/usr/bin/env python3
if __name__ == "__main__":
    import os, sys
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "shop")
    from django.core.management import execute_from_command_line
    execute_from_command_line(sys.argv)
""",
    "shop/__init__.py": """
        SECRET_KEY, DEBUG, ROOT_URLCONF, USE_TZ = "key", True, "shop.urls", True
        INSTALLED_APPS = ["django.contrib.contenttypes"]
        DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "shop.db"}}
    """,
    "shop/urls.py": """
        import os
        from django.http import HttpResponse
        from django.urls import path
        def home(request):
            return HttpResponse(f"{os.getuid()} {os.getcwd()} {request.META.get('TERM')}")
        urlpatterns = [path("", home)]
    """,
    "shop/tests.py": """
        from django.test import TestCase, override_settings
        class Home(TestCase):
            @override_settings(TIME_ZONE="Asia/Tokyo")
            def test_it(self):
                print(self.client.get("/").content, __import__("time").tzname)
    """,
    "shop/wsgi.py": """
        import os
        os.environ.setdefault("DJANGO_SETTINGS_MODULE", "shop")
        application = __import__("django.core.wsgi").core.wsgi.get_wsgi_application()
    """,
    "report.py": """
        import matplotlib.pyplot as plt, pandas
        table = pandas.DataFrame({"day": [1, 1, 2], "sold": [3, 4, 5]}).groupby("day").sum()
        table.to_csv("sums.csv")
        plt.plot(table.index, table["sold"])
        plt.savefig("sums.png")
        print(table, plt.get_backend(), plt.rcParams["lines.linewidth"])
    """,
}


class Login:
    def __init__(self, zygote, uid, home):
        self.zygote, self.uid, self.home = zygote, uid, home
        self.directory = home / "project"

    def options(self, **variables):
        environment = {
            **{"HOME": self.home, "PWD": self.directory, "PATH": f"{self.home}/bin:/usr/bin:/bin"},
            **{"LANG": "C.UTF-8", "TERM": "xterm", "SHELL": "/bin/bash", "SHLVL": "1"},
            **{"USER": "somebody", "LOGNAME": "somebody", "XDG_RUNTIME_DIR": "/run/user/1"},
        }
        ids = {"user": self.uid, "group": self.uid, "extra_groups": []}
        return {"cwd": self.directory, "env": environment | variables, **ids}

    def lay_out(self, more=()):
        shutil.rmtree(self.directory, ignore_errors=True)
        for name, source in {**PROJECT, **dict(more)}.items():
            write_script(self.directory, source, name)
        for path in self.directory, *self.directory.rglob("*"):
            os.chown(path, self.uid, self.uid)

    def files(self):
        """Caches and the database have times in them, so only their names count."""
        paths = sorted(each for each in self.directory.rglob("*") if each.is_file())
        dated = {each for each in paths if re.search(r"cache|\.db$", str(each))}
        return [(each, each.stat().st_uid, each in dated or each.read_bytes()) for each in paths]

    def result_of(self, command, more, variables):
        self.lay_out(more)
        result = complete(command, **self.options(**variables), timeout=240)
        stdout, stderr, status = outcome(result)
        texts = [re.sub(rb"in \d+\.\d+s|0x[0-9a-f]+", b"", each) for each in (stdout, stderr)]
        return *texts, status, self.files()

    def assert_as_direct(self, argv, way="preloaded", more=(), **variables):
        expected = self.result_of(argv, more, variables)
        explanation = self.zygote.explain(*argv, **self.options(**variables))
        assert explanation.startswith(way + ": "), explanation
        assert self.result_of([*self.zygote.command, *argv], more, variables) == expected
        return (expected[0] + expected[1]).decode()


@contextlib.contextmanager
def home_of(uid):
    with tempfile.TemporaryDirectory(prefix="zygote-test-") as home:
        os.chown(home, uid, uid)
        os.chmod(home, 0o755)
        yield Path(home)


@pytest.fixture(scope="module", params=[0, NOBODY], ids=["root", "ordinary"])
def login(request):
    """The zygote is that user's, and its home has never been used."""
    uid = request.param
    settings = {"pool": 1, "preload": {"python": [{"name": n, "required": True} for n in MODULES]}}
    with home_of(uid) as home:
        with preloaded(64, settings, {"HOME": home}, user=uid, group=uid) as zygote:
            yield Login(zygote, uid, home)


@pytest.mark.parametrize(
    "command, sign",
    [
        ("black untidy.py", "1 file reformatted"),
        ("pytest-3 --color=yes checks", "1 failed"),
        ("python3 -m pytest -q --tb=no -n1 --basetemp=cache checks", "1 passed"),
        ("mypy --cache-dir=/dev/null untidy.py", "Incompatible return value"),
        ("django-admin version", "."),
        ("./manage.py check", "no issues"),
        ("./manage.py migrate --force-color", "OK"),
        ("python3 manage.py test shop", "JST"),
        ("gunicorn --print-config shop.wsgi", "/project"),
        ("python3 report.py", "1.5"),
    ],
)
def test_commands(login, command, sign):
    assert sign in login.assert_as_direct(command.split())


def test_matplotlibs_settings(login):
    argv = [PYTHON, "report.py"]
    assert "svg" in login.assert_as_direct(argv, "fresh (variable)", MPLBACKEND="svg")
    own = {"matplotlibrc": "lines.linewidth: 7"}
    assert "7.0" in login.assert_as_direct(argv, "fresh (file)", own)


def test_a_desktop_keeps_the_gain(login):
    login.lay_out()
    cache = login.home / ".cache"
    options = login.options(DISPLAY=":99", LANG="de_DE.UTF-8", XDG_CACHE_HOME=cache)
    master, slave = pty.openpty()
    with open(master, "rb", 0) as screen, open(slave) as terminal:
        command = [*login.zygote.command[:-1], "--explain", "black"]
        subprocess.run(command, stdout=terminal, stderr=terminal, timeout=DEADLINE, **options)
        assert screen.readline().startswith(b"preloaded: ")


@pytest.mark.parametrize("login", [0], ids=["root"], indirect=True)
def test_another_user_of_the_same_zygote(login):
    with home_of(NOBODY) as home:
        other = Login(login.zygote, NOBODY, home)
        other.assert_as_direct(["black", "untidy.py"], "fresh (variable)")
        other.assert_as_direct([PYTHON, "report.py"], "fresh (variable)")


def fetch(port):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as server:
        try:
            server.request("GET", "/")
            return server.getresponse().read().decode()
        except ConnectionError:
            return None


def serve(login, prefix, words):
    """What it answers, and how it ends on SIGTERM."""
    login.lay_out()
    with socket.socket() as reserved:
        # Bound but not listening: nobody else is given the port, and the server can have it.
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
        command = [*prefix, *words, f"127.0.0.1:{port}"]
        streams = {"stdin": subprocess.DEVNULL, "start_new_session": True}
        with subprocess.Popen(command, **streams, **login.options()) as server:
            try:
                answer = wait_for(lambda: fetch(port), "the server")
            finally:
                server.send_signal(signal.SIGTERM)
            status = server.wait(DEADLINE)
    return answer, 128 - status if status < 0 else status, login.files()


@pytest.mark.parametrize(
    "command",
    ["./manage.py runserver", "./manage.py runserver --noreload", "gunicorn shop.wsgi -b"],
)
def test_servers(login, command):
    expected = serve(login, [], command.split())
    assert expected[0].startswith(f"{login.uid} {login.directory} ")
    assert login.zygote.explain(*command.split(), **login.options()).startswith("preloaded")
    assert serve(login, login.zygote.command, command.split()) == expected
