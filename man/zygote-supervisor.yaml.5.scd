zygote-supervisor.yaml(5)

# NAME

zygote-supervisor.yaml - configuration of zygote-supervisor

# SYNOPSIS

_/etc/zygote-supervisor/config.yaml_++
_/etc/zygote-supervisor/config.yaml.d/\*.yaml_

# DESCRIPTION

A configuration is one YAML file, or a directory of _\*.yaml_ files, with what
they import. *zygotectl check* validates it. An error is reported as
_FILE_:_LINE_:_COLUMN_: _cause_, and nothing is started or changed.

```
version: 1
import: ["${ro.zygote.confdir}/config.yaml"]
services:
  media:
    command: [/usr/bin/example-media, --foreground]
    user: media
    restart: {limit: {crashes: 5, within: 4min, then: fail}}
```

Files are UTF-8 or UTF-16, with any line ending. Anchors, aliases and merge keys
(*<<*) work within a file. Unknown and repeated keys are errors, except that a
key starting with *x-* is ignored and can hold a template. Where you choose the
keys, as with the names of services, *x-* means nothing special.

_/usr/share/zygote-supervisor/config.schema.json_ is a JSON Schema for editors.
Those that use the YAML language server find it through a first line such as:

```
# yaml-language-server: $schema=/usr/share/zygote-supervisor/config.schema.json
```

# VALUES

The key decides a value's type, so *no*, *1.10* and *0660* are text wherever
text is wanted. A key with no value has its default. Wherever a list is wanted,
one item may stand alone.

_boolean_
	*true*, *yes*, *on*, *1*, or their opposites.

_duration_
	*500ms*, *1.5s*, *2 min*, *1h 30min*, *1d* or *infinity*. A bare number is
	seconds.

_timeout_
	A duration, where *0* also means none.

_size_
	*4096*, *64K*, *1.5G* or *16 MiB*, in powers of 1024.

_mode_
	Always octal: *660*, *0660* or *0o660*.

_signal_
	*SIGTERM*, *term* or *15*.

_user_, _group_
	A name or a number.

_words_
	A list, or one string that is split at blanks, with a shell's single quotes,
	double quotes and backslash. No shell is run.

# PROPERTIES

In any value, *${*_name_*}* stands for a property, and
*${*_name_*:-*_default_*}* gives the default if it is unset or empty. Without a
default that is an error. *$${* is a literal *${*, and any other *$* stands for
itself. Inside *[ ]* or *{ }*, YAML needs quotes around such a value.

A service's *command*, *stop-command* and probe command, environment values and
the arguments of commands are expanded each time they are used, and each word
stays one word. Everything else is expanded when the file is read.

These are built in:

*ro.supervisor.uid*, *ro.supervisor.gid*
	The ids of the process that reads the configuration.

*ro.zygote.confdir*
	The directory of the shipped configuration.

*ro.zygote.libdir64*, *ro.zygote.libdir32*
	Where each ABI's plug-ins and reference system_server are.

*ro.zygote.system_user*, *ro.zygote.system_group*
	*zygote-system* for root in an installation under _/usr_, and otherwise the
	supervisor's own ids.

The shipped configuration also reads these:

*ro.zygote*
	The layout: *zygote64_32*, *zygote32_64*, *zygote64* or *zygote32*.

*ro.zygote.system_server_watchdog*
	The watchdog time of system_server. Default: 60s.

# TOP-LEVEL KEYS

*version*: 1
	The format's version. A file without one is version 1.

*import*: list of _path_
	Files or directories to read after this file. A relative path starts from
	this file's directory. *{path:* _path_*, optional: true}* may be absent, or
	use a property that is unset. A file is read once, however often it is
	named; a cycle is an error.

*properties*: mapping
	Initial properties. A name has letters, digits and \_-@: in parts separated by
	single dots. A value may use built-in properties, those of importing files,
	and those of this file.

*property-files*: list of _path_
	Files of _NAME_=_VALUE_ lines and *#* comments, like Android's _build.prop_,
	named as for *import*. _NAME_?=_VALUE_ yields to an earlier line. As on
	Android, a value is the rest of its line, with any quotes and *#*. It is not
	expanded. A line *import* _path_ [_name_|_prefix_\*] reads another such file, or
	only those properties of it; one that leads nowhere gets a warning.

*runtime-properties*: list of _name_
	Properties that get their values from outside the files, as from *zygotectl
	setprop* or *--set*. A name may be a pattern, such as _vendor.\*_. This sets
	nothing; it only keeps their use from getting a warning. The lists of all
	files add up.

*assumed-properties*: list of _name_
	Properties that some program sets, where no service's *sets* can say which.
	In the simulator and among stand-ins, a *wait_for_prop* for one of them sets
	it to the awaited value. With real programs this does nothing. The lists of
	all files add up.

*environment*: mapping
	Variables for every service and every *exec* command.

*services*: mapping
	See *SERVICES*.

*triggers*: list
	See *TRIGGERS*.

*rescue*: mapping
	See *RESCUE*.

*supervisor*: mapping
	See *SUPERVISOR*.

# DIRECTORIES AND DROP-INS

A directory's _\*.yaml_ files are read in the order of their names. Hidden files
and backups such as _a.yaml~_ and _a.yaml.dpkg-old_ are ignored.

The _\*.yaml_ files in _PATH.d_ are the drop-ins of the file or directory
_PATH_. A drop-in may hold anything, and it alone may name a service that is
defined elsewhere, in any file. It then overrides single keys:

```
# config.yaml.d/pool.yaml
services:
  zygote:
    zygote: {pool: 4}
```

Mappings merge, at any depth. Lists, single values and *then* are replaced. No
value resets a list or a single value to its default, and *null* resets a
mapping. Triggers are added.

Where files set the same property, or the same key of *environment*, *rescue* or
*supervisor*, the first of these wins:

. *--set*, for properties
. a drop-in
. a file that is fewer imports deep
. the file that is read later
. within a file, *properties* over *property-files*

# SERVICES

A service's name is like a property's, of at most 92 bytes and with no dash
first. It has a *command*, a *zygote* section or a *unit*.

## When it runs

*description*: _text_
	Shown in status.

*class*: list of _name_
	Default: *default*. A service starts at boot unless it is disabled, or a
	trigger has a *class_start* for one of its classes.

*disabled*: _boolean_
	Boot and *class_start* pass it over. It starts when a command or an operator
	names it, or when a service that requires it starts.

*oneshot*: _boolean_
	It is expected to end. This changes the defaults of *ready*, *start-timeout*
	and *restart*. With *when: always* and a *period* it is a periodic job, whose
	successes are not crashes.

*forked-by*: _service_
	The zygote that forks it, which it then requires. *command* is a target, as
	for *zygotectl run*.

*requires*: list of _service_
	It starts after these, and runs only while they do. They must exist.

*after*: list of _service_
	It waits for these if they are starting. An unknown name is a warning, and a
	cycle is an error.

## How it is watched

*before-start*: list of _command_
	Run at every start, within *start-timeout*. The first that fails ends them,
	and fails the start. Like all *COMMANDS* they run as the supervisor's user,
	unless *exec* names another; they get the service's *environment*, and their
	output is in its log.

*ready*: *started* | *notify* | *probe* | *exited*
	When it counts as running: once its program is loaded (the default), when it
	sends READY=1 as in *sd_notify*(3), when its *probe* first passes, or, the
	default for a one-shot, when it has ended. A zygote always notifies.

*probe*: mapping
	See *PROBES*.

*watchdog*: _timeout_
	The longest time between two WATCHDOG=1. Default: none, but 60s for a
	zygote, which is pinged.

*start-timeout*: _timeout_
	To become ready. Default: 90s, but none for a one-shot.

*run-timeout*: _timeout_
	The longest that it may run. Default: none.

*stop-command*: _words_
	Runs before the stop signal, if the service is ready and does not hang. It
	should return when the service has stopped, because the signal follows at
	once. It runs as a probe's command does, and has a *stop-timeout* of its own.

*stop-signal*: _signal_
	For the main process, and then for whatever that leaves. Default: SIGTERM.

*stop-timeout*: _duration_
	The grace before SIGKILL. Default: 5s. Unlike in systemd, 0 is no grace at
	all, and gets a warning; *infinity* waits for ever.

*restart*: mapping, or the value of *when*
	See *RESTART*.

*on-restart*: list of _command_
	Run when it has died, or a cascade has taken it down, and it is to start
	again; never after an operator's stop. That start
	waits for them, for at most *stop-timeout*. See *COMMANDS*.

*sets*: {_name_: _value_}
	The properties that its program sets. The simulator and a stand-in set them
	in each run, just before it is ready; see *zygote-scenario*(5). With the real
	program this does nothing.

## What runs

On reload, a change to any of these, or to *forked-by*, *oneshot*, *ready* or
*watchdog*, needs a new process.

*command*: _words_
	The program and its arguments.

*zygote*: mapping
	See *ZYGOTES*.

*unit*: _NAME_*.service*
	systemd runs it, and the supervisor starts, stops and follows it over the
	system bus, or the user's if it is not root. An active unit is adopted, and
	is ready once it is active unless *ready* is *probe*. It has no other key of
	this section and no *watchdog*, *stop-signal* or *stop-command*, and by
	default only the unit's own timeouts. Its probe has the unit's user, groups,
	environment and directory.

	Its own *Restart=* is one death, and what *systemctl* does to it is an
	operator's doing. A shutdown leaves it running, unless it requires a service
	that stops. It is unavailable if systemd is absent, or the unit is masked,
	missing or ordered after the supervisor's own.

*environment*: mapping
	Added to the top-level one.

*directory*: _absolute path_
	The working directory. Default: /.

*sockets*: mapping
	See *SOCKETS*.

*user*: _user_
	Default: the supervisor's.

*group*: _group_
	Default: the user's.

*groups*: list of _group_
	Supplementary groups.

*account-groups*: _boolean_
	It also gets the groups that its user's account is in, as under systemd, and
	so do its probe and *stop-command*. They are looked up at each start.
	Default: false.

*capabilities*: list of _name_
	All that it keeps, as *CAP_KILL* or *kill*. Default: all for root, and none
	for other users. Those that the supervisor lacks are left out, with a
	warning.

*no-new-privileges*: _boolean_
	Set-uid bits and file capabilities give it nothing.

*rlimits*: mapping
	From a resource of *setrlimit*(2), such as *nofile*, to a limit or to
	*[*_soft_*,* _hard_*]*. A limit is a size or *infinity*. *locks* is
	reserved for the supervisor.

*nice*: -20 to 19

*io-priority*: _class_ [_level_]
	*realtime* (*rt*), *best-effort* (*be*) or *idle*, and a level from 0 to 7.
	The default level is 4.

*oom-score-adjust*: -1000 to 1000

*umask*: _mode_

*seccomp*: _profile_
	*app*, *system*, or a profile's absolute path: see *zygote-seccomp*(5).

*selinux-label*: _context_
	Skipped where SELinux is off.

*writepid*: list of _absolute path_
	Files that get its pid before it gives up privileges.

*memory-max*: _size_ | *infinity*++
*tasks-max*: _number_ | *infinity*
	Limits on its cgroup, where that has the controller.

# PROBES

A probe has either *command* or *connect*. It runs as the service's user, and one
that passes leaves no trace. A reload changes it without a restart.

*command*: _words_
	Passes if it exits with status 0; otherwise its last line is the reason. It
	has the service's environment, directory, limits, capabilities and label, but
	not its *seccomp* profile. MAINPID in its environment is the service's main
	process, and so is a word that is exactly *$MAINPID*.

*connect*: _HOST_*:*_PORT_ | _path_ | *@*_name_
	Passes if the server accepts a connection, over TCP or a Unix socket. Nothing
	is sent. The kernel completes a connection even for a frozen server, so for
	one on this machine the probe waits until the server itself has taken it. An
	IPv6 address goes in brackets. Any server at that address passes, whoever runs it.

*every*: _duration_
	From the start of one probe to the next, from 10ms to 1d. Default: 10s. With
	*ready: probe* the first comes at once, and until one passes the pause grows
	from 10ms to 500ms; those failures count only towards *start-timeout*.

*timeout*: _duration_
	A probe that takes longer is killed, and has failed. Default: 3s.

*failures*: 1 to 1000
	This many in a row are a hang. Default: 3. They count from when the service is
	ready, so one that is slow to start needs *ready: probe*.

# RESTART

*when*: *always* | *on-failure* | *never*
	Default: *always*, but *never* for a one-shot. *no* means *never*. A failure
	is an exit status other than 0, a death by a signal, a hang or a timeout.
	Unlike in systemd, that includes a SIGTERM, SIGINT, SIGHUP or SIGPIPE from
	elsewhere, so use *zygotectl stop* to keep a service down. For a *unit*,
	systemd's verdict stands.

*period*: _duration_
	The least time from one start to the next. Default: 0s.

*backoff*: _duration_
	The delay after the second crash in a row, which then doubles. Default:
	100ms.

*backoff-max*: _duration_
	Default: 30s, or *backoff* if that is longer.

*healthy-after*: _duration_
	Being ready for this long ends a row of crashes. Default: 10s.

*limit*: mapping
	By default there is none. A zygote whose *on-restart* restarts another zygote
	has one with the defaults below, so that it cannot keep the other down.

## Keys of limit

*crashes*: 0 to 1000
	This many within the window trip the limit; 0 turns it off. Default: 5.

*within*: _duration_
	The window. Default: 4min.

*consecutive*: 0 to 1000
	This many in a row also trip it, however slowly they come; 0 is off.
	Default: *crashes*.

*during-boot*: _boolean_
	Until boot is complete every crash counts, whatever the window.

*then*: _escalation_
	Default: *fail*.

## Escalations

*fail*
	The service stays down, as *failed*.

*{run:* list of _command_*}*
	Runs the commands. The service is restarted as usual, once they are done or
	*command-timeout* has passed.

*exit*, *{exit:* _status_*}*
	The supervisor shuts down and exits. The default status is 3.

*reboot*, *{reboot:* _target_*}*
	The service fails, and the machine is rebooted.

*rescue*
	Takes the next step of the rescue ladder, which must have steps.

# RESCUE

*steps*: list of _escalation_
	The ladder. *rescue* cannot be a step.

*reset-after*: _timeout_
	The ladder and the count of reboots are cleared when boot has been complete
	for this long, with no crash of a service whose limit leads to *rescue* or
	*reboot*. Default: 1h.

*max-reboots*: 0 to 1000
	After this many, a limit that would reboot fails the service instead.
	Default: 3.

# SOCKETS

Each key of *sockets* is a name, unique among all services, of up to 64 letters,
digits and \_-@. The socket is _RUNTIME_DIR/socket/NAME_, and is passed both in
ANDROID_SOCKET\__NAME_ and as in *sd_listen_fds*(3).

*type*: *stream* | *dgram* | *seqpacket*
	Default: *stream*.

*mode*: _mode_
	Default: 0660.

*user*: _user_++
*group*: _group_
	Its owner. Default: the supervisor's.

*selinux-label*: _context_

*pass-credentials*: _boolean_
	Sets SO_PASSCRED.

# ZYGOTES

*abi*: *64* | *32* | _name_
	Required. A name is Android's, such as *x86_64* or *armeabi-v7a*.

*abi-list*: list of _name_
	What it answers when asked for its ABIs. Default: the ABI's own names.

*executable*: _path_
	Default: the installed *zygote64* or *zygote32*.

*socket*: _name_
	Which of the service's sockets it serves. Default: the first. A zygote with
	no *sockets* gets one of this name, or else of the service's.

*runtime-options*: list of _option_
	Put first on its command line, like the runtime options of app_process.

*warm-restart*: _boolean_
	Once it has preloaded, the zygote leaves a pristine copy of itself. After a
	crash or a cascade the next zygote is forked from that, and preloads nothing.
	The cause of the start says whether it was warm, or why it was cold. The address
	layout is then kept across restarts.

*lazy-preload*: _boolean_
	It preloads when it is first asked to, not when it starts.

*pool*: 0 to 100
	How many children it keeps forked ahead.

*pool-refill-delay*: _duration_
	How long after a spawn it forks the replacement. Default: 10ms.

*pool-socket*: _name_
	Which of the service's sockets speaks Android's pool protocol. Default:
	*usap_pool_primary* or *usap_pool_secondary*, if it has one.

*runtimes*: list of _name_
	Plug-ins to load, such as *python*.

*python*: mapping
	Its keys are *venv* (_path_), the virtual environment to preload from;
	*path* (list of _path_), which is added to every Python app's $PYTHONPATH;
	and *harmless*.

	An app gets a fresh interpreter if a variable or a file that the preload
	consulted is different for it. *harmless* is a mapping that exempts some:
	*variables*, *files*, and *modules* for all that those consulted. Each is a
	list of patterns, as the shell has them. A variable in the zygote's
	*environment* stands where an app has none.

*java*: mapping
	Its keys are *home* (_path_), the JDK or JRE; *class-path* (list of _path_),
	which comes first for every app; *options* (list), for every VM; and *cache*
	(_path_), where class-data archives are kept.

	*pool* (0 to 100, default 0) is how many started VMs may wait, each for one
	request like an earlier one. *pool-memory* (_size_, default 128M) is the most
	that one may hold of its own. *pool-idle* (_duration_, default 10min; 0 for no
	limit) is how long one waits for an app; one for a service has no limit.

*class-map*: mapping
	From a class name to the target that runs in its place.

*preload*: mapping
	What it loads once, for all of its children.

*allow-ids*: mapping
	From a user to the ids under which it may start apps, beside its own: a range
	such as *10000-19999*, or a list of ranges. See *zygote*(8).

*apps*: mapping
	What each app gets. *rlimits*, *nice*, *oom-score-adjust*, *umask*,
	*no-new-privileges* and *seccomp* are as for a service. *scheduler* is
	*other*, *batch* or *idle*. With *cgroups: false*, apps stay in the zygote's
	cgroup.

*storage*: list of mappings
	Bind mounts for apps that ask for *--mount-external-*_mode_. Each has *mode*,
	*source*, *target*, and optionally *read-only*. In the paths, *%u* is the
	app's uid and *%U* is that divided by 100000.

*limits*: mapping
	For clients other than root: *connections* (default 2048),
	*connections-per-user* (256) and *children-per-user* (4096). For all:
	*start-timeout* (30s), after which an app that is still loading is killed.

*seapp-contexts*: _absolute path_
	Where SELinux labels come from. Default: *seapp_contexts* in the installed
	configuration directory.

*exit-socket*: _path_
	A datagram socket that is told of each app's exit, in Android's format.

## Keys of preload

An item that fails to load is reported and skipped, unless it is written
*{name:* _item_*, required: true}*.

*libraries*: list of _library_

*python*: list of _module_

*java-classes*: list of _path_
	Files that list classes, for the class-data archive.

*resources*: mapping
	From a name to a _path_, or to *{path:* _path_*, required: true}*.

*lists*: list of _path_
	Files that list more items.

*reserve-address-space*: _size_

*user*: _user_
	The effective user of initialisers. The default is 65534.

*allow-descriptors*: list of _pattern_
	Files that preloaded code may keep open. See *zygote-preload*(7).

# TRIGGERS

A trigger has an event, properties, or both.

*event*: _name_
	*early-init*, *init*, *late-init*, or one that a *trigger* command raises.

*properties*: mapping
	The value that each must have; *"\*"* is any. With an event, they are judged
	when that is raised. Without, the trigger fires whenever one of them is set
	and all hold.

*run*: list of _command_
	Required.

# COMMANDS

A command is _words_, such as *restart media* or *[write, /run/mode, "a b"]*.
One that names an unknown service or class is a warning.

*start* _service_++
*stop* _service_
	Starts or stops it. *stop* also disables it, and *start* undoes that. No
	command starts what has failed its limit or what an operator has stopped.

*restart* [*--only-if-running*] _service_
	Restarts it, or starts it if it is stopped, unless the flag is given.

*enable* _service_
	It is no longer disabled, and starts if its class has been started.

*exec_start* _service_
	Starts it, and waits until it has ended.

*class_start* _class_
	Starts the members that are not disabled.

*class_stop* _class_++
*class_reset* _class_
	Stops the members. *class_stop* also disables them.

*class_restart* [*--only-enabled*] _class_
	Does *restart* to the members, or only to those that are not disabled.

*setprop* _name_ _value_++
*wait_for_prop* _name_ _value_
	Sets a property, or waits until it has the value.

*trigger* _event_
	Raises the event, behind those that are waiting.

*exec* [_label_|*-* [_user_ [_group_...]] *--*] _program_ [_argument_...]++
*exec_background* ...
	Runs a program. *exec* waits for it. With a _user_, *HOME*, *USER* and
	*LOGNAME* are that user's.

*write* _path_ _text_++
*copy* _from_ _to_++
*mkdir* _path_ [_mode_ [_user_ [_group_]]]++
*chmod* _mode_ _path_++
*chown* _user_ [_group_] _path_++
*symlink* _target_ _path_++
*rm* _path_++
*rmdir* _path_
	Change files, as the supervisor's user. A relative path starts from /.

*wait* _path_ [_duration_]
	Waits for the path to exist, by default for 5s.

# SUPERVISOR

*state-dir*: _absolute path_
	Where *persist.* properties, the rescue ladder's count and crash records are
	kept. See *--state-dir* in *zygote-supervisor*(8).

*cgroup*: _path_ | *self* | *none*
	A cgroup v2 directory to put services in. See *--cgroup* in
	*zygote-supervisor*(8).

*control-group*: _group_
	Its members may control the supervisor, as root may.

*shutdown-timeout*: _duration_
	For stopping everything; what is left is then killed. Default: 30s, or as much
	more as the longest chain of finite *stop-timeout*s needs. A value that would
	cut a *stop-timeout* short gets a warning.

*command-timeout*: _timeout_
	For *exec*, *exec_start*, *wait_for_prop* and the commands that touch files.
	Default: 5min.

*reboot-command*: _words_
	Run to reboot, with the target as one more argument. Default: ask systemd.

*watchdog-device*: _absolute path_
	A watchdog device to feed, such as _/dev/watchdog_.

*watchdog-device-timeout*: 1s to 1d
	Default: 60s.

*log-tail*: _size_
	How much recent output is kept for each service and each app, up to 16M.
	Default: 16K.

# WARNINGS

A configuration with warnings is still used. They are given for:

- an unknown service or class in *after* or in a command
- a crash limit whose crashes cannot fit its window, given *period* and
  *backoff*, or whose service is never restarted
- a service, neither a zygote nor forked by one, whose death restarts two or
  more others, and among them every enabled service that is not a zygote or a
  one-shot
- a _\*.yml_ file in a directory, which is not read
- a word such as *|*, *>* or *$*_NAME_ in a command line, which no shell will see
- *${*_NAME_*}*, with or without a default, where _NAME_ is no property but one
  of the service's variables, such as those of *environment*, HOME or MAINPID
- *${*_name_*}* without a default, where nothing gives the property a value; once
  for each name
- a *user* whose account is in groups that the service will not get
- *stop-timeout: 0*, unless *stop-signal* is SIGKILL

Of each of the last four kinds, ten are listed and the rest are counted.

A property is taken to get a value if *runtime-properties* lists it, a *setprop*
sets it, a *wait_for_prop* or a trigger waits for it, or it is
*sys.boot_completed* or a service's *init.svc.*_NAME_.

There is no warning about groups for a service that has *account-groups*, true
or false, or *groups: []*, or a number for its *user* together with *group* or
*groups*.

# LIMITS

[[ A YAML file
:[ 16 MiB; 64 MiB of text with its aliases expanded
|  A property file
:  4 MiB
|  Nesting
:  64 levels
|  Keys and values in all files, with aliases expanded
:  2,000,000
|  Files
:  65,536 and 64 MiB in all, with imports 16 deep
|  Services
:  65,536
|  Sockets of a service
:  32
|  Variables in one *environment*
:  1,024
|  Properties
:  65,536, with names of 255 bytes and values of 8,192; 16 MiB in all
|  One value after expansion
:  1 MiB
|  Memory for reading
:  256 MiB for the files, and as much for the result
|  Warnings shown
:  1,000

# SEE ALSO

*zygote-supervisor*(8), *zygotectl*(1)
