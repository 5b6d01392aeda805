zygote-run(1)

# NAME

zygote-run - run an app from a zygote, as if it had been run directly

# SYNOPSIS

*zygote-run* [_OPTION_]... [*--*] _TARGET_ [_ARG_]...

*#!/usr/bin/zygote-run* [_OPTION_]... [_INTERPRETER_ [_ARG_]...]

# DESCRIPTION

*zygote-run* asks a zygote for a process, gives it the caller's world, and ends
as it does. *zygote*(8) lists the kinds of _TARGET_. *zygotectl run* does the
same, but starts more slowly: this program loads only the C library.

*--runtime-dir* _DIR_
	The supervisor's. The default is that of *zygotectl*(1).

*--abi* *64*|*32*|_NAME_++
*--zygote* _SERVICE_
	Without either, an ELF file gets the zygote of its ABI, and any other target
	the primary. The primary also executes a command from $PATH whose own zygote
	is not there.

*--name* _NAME_
	Sets the process's name, and selects the property *wrap.*_NAME_.

*--explain*
	Runs nothing, and prints which way the command would go from this directory
	and environment, and why.

[[ *preloaded:*
:[ It runs beside what the zygote has loaded.
|  *fresh (*_reason_*):*
:  The preload is not what a direct run would load, so it is not used.
|  *executed:*
:  It is a program that no preload can serve.

A fresh start that the user could cure is explained in one line, if standard
error is a terminal. *zygotectl status* counts all of them by reason. The
project's _docs/python.md_ lists the reasons, with their cures.

# IN A SCRIPT

In a *#!* line the words are split at blanks, and the interpreter is *python3*
unless one is named. The line may also go through *env* or *env -S*.

```
#!/usr/bin/zygote-run
#!/usr/bin/zygote-run --zygote tools python3 -u
#!/usr/bin/env zygote-run
```

Such a script fails with status 125 while there is no zygote.

# WHAT THE APP GETS

From the caller: ids, groups, stdio, up to 28 other open descriptors (27 with a
terminal), environment, working directory, umask and CPU affinity. Resource
limits, the nice value and the scheduling policy follow where they are stricter
than the zygote's. An I/O priority follows if the caller has one, and a
real-time one only for root.

From the zygote: namespaces, cgroup and the no-new-privileges flag. An app that
is not root can gain no capability from root's zygote, so *sudo* does not work
in it.

Signals are passed on, except those that the caller ignores. The app itself
ignores none, and has _/dev/null_ for stdio that the caller has closed. If
*zygote-run* is killed, so is the app. What the app leaves running is killed when
it ends.

# ON A TERMINAL

The app and its children can open _/dev/tty_. Its modes, the window's size,
Ctrl-C, Ctrl-Z, *fg*, *bg* and a hang-up work as in a direct run. Input that is
typed ahead, and that the app does not read, is left for the shell.

A process cannot join another's session, so the app leads one of its own. Its
_/dev/tty_, stdout and stderr are a pseudo-terminal that *zygote-run* relays. Its
stdin is the caller's terminal itself, unless the job starts in the background.
This shows in a few ways:

- *tcgetpgrp*(3) fails on stdin, and modes that are set through stdin are not
  seen through the other descriptors, although they take effect.
- An executed program or a fresh interpreter leads its group, but *setpgid*(2) on
  itself fails. *bash*, *dash* and *timeout* work all the same.
- Two sleeping *session-anchor* processes are in the session. Without them the
  kernel would not let job control stop the app.
- An app that is sent to the background with *bg*, and only later reads stdin, is
  stopped up to a quarter of a second late. Where the caller may not debug it, or
  if it waits in *poll*(2), it is not stopped.
- A program that waits for _/dev/tty_ in *poll*(2) is given a line at a time. If
  it leaves some of that unread, a warning says so.

Under *setsid*(1) there is no controlling terminal, and the app gets all of its
descriptors as they are.

A zygote of version 0.1.0 that is still running after an upgrade gives the app no
controlling terminal either, and a warning says so. *--explain* fails there.

# EXIT STATUS

The app's, or 128 plus the signal that killed it. It is 126 if the target cannot
be run, 127 if it is missing, and 125 if there is no zygote, the zygote refuses,
or the zygote is lost while the app runs. Bad usage is 2. When Ctrl-C kills an
app that a shell ran, *zygote-run* dies of SIGINT too, so that the shell stops
its script.

# SEE ALSO

*zygotectl*(1), *zygote*(8), *libzygote*(3)
