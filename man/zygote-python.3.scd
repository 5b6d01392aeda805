zygote-python(3)

# NAME

zygote-python - the Python module that starts apps from a zygote

# SYNOPSIS

```
import zygote

result = zygote.run(["hello.so"], abi=32, capture_output=True, text=True)
with zygote.Popen(["worker.py"], stdin=zygote.PIPE, user="nobody") as app:
    app.communicate(b"job")
```

# DESCRIPTION

The module *zygote* is *libzygote*(3) in the manner of *subprocess*, whose
constants, exceptions and *CompletedProcess* it uses. It is typed, needs Python
3.10, and serves the Python of either ABI. Any thread may call it.

It is installed in _lib/python3/dist-packages_, or under _/usr/local_ where the
system's Python looks. Meson's option *python-dir* names another place.

# STARTING APPS

*run*(_args_, ...), *call*, *check_call*, *check_output*
	As in *subprocess*, with *input*, *capture_output*, *timeout* and *check*.
	The app is tied. If its zygote is lost, they raise *ConnectionResetError*.

*Popen*(_args_, ...)
	Returns once the target is loaded. It has *args*, *pid*, *returncode*,
	*stdin*, *stdout*, *stderr*, *poll*(), *wait*(), *communicate*(),
	*send_signal*(), *terminate*() and *kill*(), and works in a *with* statement.

	*lost* is true if the zygote went away. That kills the app, so *returncode* is
	then -9. *way* is as from *explain*(), or None from a zygote of version 0.1.0.
	*fileno*() is for an event loop: call
	*poll*() when it is readable. It is closed once the app has ended.

*explain*(_args_, ...)
	Runs nothing, and returns a *Way*: *preloaded*, *curable*, *reason* and
	*explanation*, as in *libzygote*(3).

_args_ is a target of *zygote*(8) and its arguments. These keywords mean what they
do in *subprocess*: *stdin*, *stdout*, *stderr*, *bufsize*, *text*, *encoding*,
*errors*, *shell*, *cwd*, *env*, *pass_fds*, *user*, *group*, *extra_groups* and
*umask*. Any other of its keywords is a *TypeError*. These are added:

[[ *abi*
:[ 64, 32 or one of Android's names. Default: the primary zygote.
|  *zygote*
:  A zygote by the name of its service.
|  *runtime_dir*
:  The supervisor's. The default is that of *zygotectl*(1).
|  *address*
:  Instead, one zygote's socket: a path, or an abstract name after *@*.
|  *name*
:  The process's name.
|  *tied*
:  The app is killed when the caller ends or its *Popen* is collected.
|  *start_timeout*
:  In seconds, or None. Default: 60.

A start that fails raises *OSError*, with an errno of *libzygote*(3) and the
zygote's reason: *FileNotFoundError* for a missing target, *PermissionError* for a
refusal, *ConnectionRefusedError* while the zygote is down, and *ENXIO* if there
is no such zygote.

Unlike a child, an app has a session of its own and no controlling terminal, so
Ctrl-C reaches it only through the caller. With another *user* it has no
supplementary groups unless they are given. What it leaves running is killed when
it ends. Each running app takes one of its user's connections to the zygote.

# SERVICES

*notify_ready*(), *notify_watchdog*()
	Tell the supervisor or systemd. They return False if there is neither.

*watchdog_timeout*()
	In seconds, or None if this process has no watchdog.

# EXAMPLE

_/usr/share/zygote-supervisor/examples/system_server.py_ keeps an app running on
each ABI, in twenty lines.

```
services:
  system_server:
    forked-by: zygote
    command: [/usr/share/zygote-supervisor/examples/system_server.py]
    ready: notify
    watchdog: 60s
```

# SEE ALSO

*libzygote*(3), *zygote-run*(1), *zygote*(8)
