zygote-supervisor(8)

# NAME

zygote-supervisor - start zygotes and services, and enforce restart cascades

# SYNOPSIS

*zygote-supervisor* [_OPTION_]...

# DESCRIPTION

*zygote-supervisor* starts the zygotes and services that its configuration
describes (see *zygote-supervisor.yaml*(5)), and restarts the right ones when
one dies or hangs. It stays in the foreground, and is meant to be a
*Type=notify* unit. *zygotectl*(1) controls it.

# OPTIONS

*--config* _PATH_
	A file, or a directory of _\*.yaml_ files. Default:
	_/etc/zygote-supervisor/config.yaml_, which is below the prefix if that is
	not _/usr_.

*--runtime-dir* _DIR_
	Where its sockets go. Default: $ZYGOTE_RUNTIME_DIR; or else
	_$XDG_RUNTIME_DIR/zygote-supervisor_ for a user other than root; or else
	_/run/zygote-supervisor_. A second supervisor on a directory is refused.

*--set* _NAME_=_VALUE_
	Sets a property, whatever the files say.

*--bus* *system*|*session*|*none*|_ADDRESS_
	Where to take the name *org.zygote.Supervisor1*. Default: *system* for root,
	and otherwise *session*. The bus may come later, go away and come back. A name
	that its policy refuses is asked for again, at least every 30s.

*--emulate*
	If the kernel refuses to execute a zygote, runs it under qemu-user. The
	emulator is no security boundary: its helper thread stays root in every app.

*--state-dir* _DIR_
	Where _state.json_ goes. Default: *state-dir* of the configuration; or else
	$STATE_DIRECTORY; or else _RUNTIME_DIR/state_. If the runtime directory is
	_/run/zygote-supervisor_, the last becomes _/var/lib/zygote-supervisor_,
	which is below the prefix if that is not _/usr_.

*--cgroup* _DIR_|*self*|*none*
	Gives each service a cgroup, _NAME.svc_, below this one. With *self* that is
	the supervisor's own cgroup, which it leaves for a child named _supervisor_.
	Default: *cgroup* of the configuration; or else *self*, if that cgroup is
	marked as delegated and holds no other process; or else *none*. A cgroup has
	one supervisor, which holds a lock in its child _supervisor.lock_.

*--log-allowance* _LINES_
	How many lines journald takes from the supervisor's unit in 30 seconds; see
	*LOG*. Default: 10000, as in *journald.conf*(5). 0 is no limit.

*--record-reboots*
	Logs a reboot instead of asking for it, and leaves the watchdog device alone.

*--stand-in* _PROGRAM_
	For *zygotectl test --live --stand-ins*. Every service runs as _PROGRAM_
	*stand-in* _NAME_, and commands and reboots are only recorded.

*--version*, *--help*

# SIGNALS

*SIGTERM*, *SIGINT*, *SIGQUIT*
	Stops everything, dependants first, within *shutdown-timeout*. A SIGINT
	during shutdown skips the rest of the grace. Every other signal that would end
	a process does as SIGTERM, except those of a fault, SIGABRT, and SIGPIPE,
	SIGUSR1, SIGUSR2 and SIGXFSZ, which are ignored.

*SIGHUP*
	Reloads the configuration.

*SIGCONT*
	Gives every service a fresh watchdog interval and start timeout.

# NOTIFICATIONS

To its own manager it sends READY=1 when boot is complete, STATUS= on each
change, RELOADING=1, STOPPING=1, and WATCHDOG=1 from its event loop, three times
in each $WATCHDOG_USEC. STOPPING=1 comes with an EXTEND_TIMEOUT_USEC= that covers
*shutdown-timeout*, so the unit's TimeoutStopSec= cuts no grace short.

A service with *ready: notify* or a *watchdog* has a socket for *sd_notify*(3).
Messages count from its main process, and from its other processes if they run as
root, as its user, or as a user that the main process has handed on to, as *su*
does. They mean what they mean to systemd:

*READY=1*
	It is ready, or has finished reloading.

*RELOADING=1*
	It stays *running*, and its watchdog goes on. D-Bus shows it as reloading.

*STOPPING=1*
	It is *stopping*, as if it had had its stop signal: the watchdog and the probe
	end, and it has its *stop-timeout*. Its end is then judged by *restart*. This
	wins over READY=1 in the same message, and that over RELOADING=1.

*STATUS=*, *ERRNO=*
	Shown with the service.

*MAINPID=*
	Another of its processes is the main one. Unlike systemd, the supervisor takes
	no stranger even from root.

*WATCHDOG=1*, *WATCHDOG=trigger*, *WATCHDOG_USEC=*
	A ping, a hang, and a new timeout. The watchdog runs only once it is ready.

*EXTEND_TIMEOUT_USEC=*
	Neither its watchdog nor its start, run or stop timeout expires sooner. It
	does not extend *shutdown-timeout*.

*NOTIFYACCESS=*
	*all* is the default; *main* and *exec* leave the main process alone.

*BARRIER=1*
	Its descriptor is closed once the earlier messages have been read.

Not supported: the descriptor store (*FDSTORE=1*, which gets a warning, with
*FDSTOREREMOVE=1*, *FDNAME=* and *FDPOLL=0*), and *MAINPIDFD=1* and
*MAINPIDFDID=*, beside which senders give MAINPID=. *MONOTONIC_USEC=*,
*BUSERROR=*, *VARLINKERROR=* and *EXIT_STATUS=* are ignored.

# ENVIRONMENT OF SERVICES

A service inherits the supervisor's environment, less what was meant for the
supervisor alone, such as its NOTIFY_SOCKET. These are added:

*ZYGOTE_SERVICE*, *ZYGOTE_RUNTIME_DIR*
	Its name, and where *zygotectl* and *libzygote*(3) find this supervisor.

*HOME*, *USER*, *LOGNAME*
	If it has a user of its own.

*ANDROID_SOCKET\_*_name_, *LISTEN_FDS*, *LISTEN_FDNAMES*, *LISTEN_PID*
	If it has sockets. They are descriptors 3 and up, in the file's order.

*NOTIFY_SOCKET*, *WATCHDOG_USEC*, *WATCHDOG_PID*
	If it notifies, or has a watchdog.

Standard input is _/dev/null_, and standard output and error are one pipe.

# LOG

If standard error is the journal, entries are sent with the fields
*ZYGOTE_SERVICE*, *ZYGOTE_PID*, *ZYGOTE_ABI*, *ZYGOTE_CAUSE* and *ZYGOTE_CRASH*
(the id of a record), where they apply. Otherwise each line goes to standard error, after the name and pid of
whoever wrote it. *MESSAGE_ID* is one of:

[[ 5b0c6f1e8a7d4c0f9e3b2a41d6c78e10
:[ A service is running.
|  0d94e7a35c1b4f6e8b27c9f04a5d3e61
:  A service is stopped.
|  c7a1f3d9024e4b58a6e51d8b7f90c2a4
:  A start or a service has failed.
|  3e8b5a60f7c24d19b4d0a9e62c17f583
:  A cascade begins.
|  96f2c4b81d0a47e3851c7e3fb0d9a625
:  A service hangs.
|  e41d09c7b6a3425f9a8e60d5f2b3c718
:  A crash limit has tripped.
|  a85d3c172f6e4b90b1d74e0c9a5f6238
:  A crash record is made.
|  72b6e0f4a9d8413cbf05c18e4d6a9b37
:  Boot is complete.

A line of more than 16 KiB comes in pieces, each but the last ending in
"[line continues]". Past 20,000 lines in 10 seconds from one service
or app, or 1 MiB that the destination has not taken, lines are dropped and
counted. *zygotectl logs* has them even so, and a service's last five lines are
always forwarded.

To journald all services are one unit, with one allowance. So that a chatty one
cannot use that up, a writer of more than 100 lines in 10 seconds has its lines
dropped and counted once 70% of *--log-allowance* is spent, and any writer at
90%. The shipped system unit raises the allowance to 1,000,000. While the
journal's socket is away, lines wait for it.

# FILES

_RUNTIME_DIR/socket/NAME_
	The sockets of services.

_RUNTIME_DIR/notify/_
	A socket for each running service that notifies.

_RUNTIME_DIR/bus_
	D-Bus, with no daemon in between.

_RUNTIME_DIR/zygotes_
	Tells *libzygote*(3) which zygote serves which ABI.

_RUNTIME_DIR/lock_
	Keeps a second supervisor out, and lets the next one find the processes of
	one that was killed.

_STATE_DIR/state.json_
	The position on the rescue ladder, and the *persist.* properties. It is
	replaced atomically. One that cannot be read is renamed to
	_state.json.damaged.N_, and no reboot is asked for until *rescue.reset-after*
	has passed.

```
{"version": 1, "rescue": {"level": 0, "reboots": 0}, "properties": {"persist.a": "b"}}
```

_STATE_DIR/crashes/ID.json_, _STATE_DIR/boot.json_
	The crash records, and how the last run ended. See *zygotectl crashes*.

# EXIT STATUS

[[ 0
:[ It was told to stop.
|  1
:  It could not set itself up.
|  2
:  Bad usage or a bad configuration. Nothing was started.
|  3
:  A crash limit said *then: exit*, with no status of its own.

# SEE ALSO

*zygotectl*(1), *zygote-supervisor.yaml*(5), *org.zygote.Supervisor1*(5),
*zygote*(8)
