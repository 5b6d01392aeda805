zygote(8)

# NAME

zygote, zygote64, zygote32 - fork server that speaks Android's zygote protocol

# SYNOPSIS

*zygote64* [_RUNTIME-OPTION_]... _DIRECTORY_ *--zygote* [_OPTION_]...

*zygote64* [_RUNTIME-OPTION_]... _DIRECTORY_ [_OPTION_]... _TARGET_ [_ARG_]...

# DESCRIPTION

With *--zygote* the program preloads, listens on a socket, and forks a child for
each request. Without it, it preloads and runs one target in its own process.
*zygote32* is the same for the 32-bit ABI.

The command line is that of Android's *app_process*. Words that start with a dash
ahead of _DIRECTORY_ are for the runtime, as is the word after *-cp* or
*-classpath*. _DIRECTORY_ is required and not used.

*zygote-supervisor*(8) makes this command line from *zygote-supervisor.yaml*(5).

# TARGETS

A shared object
	It is loaded, and its *main* is called. A name without a slash is looked for
	in the working directory, among the installed apps (such as *hello.so*), and
	where the dynamic linker looks.

*python3* _ARG_..., or a script whose *#!* line names a Python
	It runs as *\_\_main\_\_* in the preloaded CPython. If that would not give
	the result of a direct run, a fresh interpreter is executed.

_script_*.py*, *python:*_MODULE_, *python:* _ARG_...
	The same, in the zygote's own Python unless a *#!* line or $VIRTUAL_ENV names
	another. A script that is not in the working directory is looked for on
	$PATH. The last form takes python3's arguments.

A class name
	Its static *main* runs in a JVM, unless *--class-map* names another target.

Any other program
	It is executed, and gains nothing from the preload. A script without a *#!*
	line is given to _/bin/sh_.

# OPTIONS

*--zygote*, *--application*
	Serve requests, or run _TARGET_ (the default).

*--nice-name*=_NAME_
	This process's name.

*--socket-name*=_NAME_
	The socket to serve; by default *zygote*. It is the descriptor in
	$ANDROID_SOCKET_NAME; or the one in $LISTEN_FDS that is called _NAME_ or
	_NAME_*.socket*; or the only one there. A path, or an abstract name after
	*@*, is bound by the zygote itself. The umask then decides who can connect to
	a path, and anybody can connect to an abstract name.

*--abi-list*=_LIST_
	The answer to *--query-abi-list*, with commas. Default: the ABI's own names.

*--enable-lazy-preload*
	Preload at the first spawn or *--preload-default*.

*--exit-socket*=_PATH_
	Send Android's datagram there for each app that ends.

*--help*, *--version*
	As the only argument.

## Preloading

See *zygote-preload*(7). Those that name an item may be repeated.

*--runtime*=*python*|*java*
	Load that runtime.

*--preload*=_KIND_:_ITEM_, *--preload-required*=_KIND_:_ITEM_
	*library:*_NAME_, *resource:*_NAME_=_PATH_, *python:*_MODULE_ or
	*java-classes:*_FILE_. The failure of a required one is fatal.

*--preload-list*=_FILE_
	Items from a file, one a line.

*--preload-user*=_USER_
	The effective user of initialisers, in a zygote that is root. Default: 65534.

*--preload-allow-descriptor*=_PATTERN_
	Files that preloaded code may keep open.

*--reserve-address-space*=[_NAME_=]_SIZE_
	Keep a range of addresses free for apps.

*--class-map*=_CLASS_=_TARGET_
	Run _TARGET_ when _CLASS_ is asked for.

*--python-venv*=_DIR_, *--python-path*=_DIR_
	The virtual environment to preload from, and one more directory for
	*sys.path*.

*--python-harmless-variable*=_PATTERN_, *--python-harmless-file*=_PATTERN_, *--python-harmless-module*=_PATTERN_
	A Python app gets a fresh interpreter if a variable or a file that the
	preload consulted is different for it. These exempt some, and all that some
	modules consulted.

*--python-fresh*=_PATH_
	Run a Python target in a plain interpreter that takes _PATH_ for its own.
	This is how a zygote starts one for an ABI that has no python3 program.

*--meant-variable*=_NAME_
	The zygote was given this variable on purpose. If the preload consults it,
	its value stands where a Python app has none.

*--java-home*=_DIR_, *--java-class-path*=_PATH_, *--java-option*=_OPTION_, *--java-cache*=_DIR_
	The JDK or JRE, the start of every app's class path, an option for every VM,
	and where class-data archives are kept.

*--java-pool*=_N_, *--java-pool-memory*=_SIZE_, *--java-pool-idle*=_TIME_
	Keep up to _N_ started VMs, each for one request with the identity, limits,
	label, directory, class and VM options of an earlier one. Each may hold _SIZE_
	of its own (128M), and waits for an app for _TIME_ (10min; 0 for no limit).

## system_server

These are for a zygote under another init. Under the supervisor, system_server
is a service with *forked-by*.

*--start-system-server*
	Fork system_server, and exit with status 1 when it ends.

*--system-server*=_TARGET_
	Default: the installed *system_server.so*.

*--system-server-user*=_USER_
	Default: *zygote-system* if that exists and the zygote is root, and
	otherwise the zygote's own user.

*--system-server-groups*=_LIST_, *--system-server-capabilities*=_LIST_
	With commas. Default: none.

*--other-zygote*=_PATH_
	The socket whose zygote must answer before system_server runs. After a
	minute it runs all the same. Default: *zygote_secondary*, if that is beside
	a socket called *zygote*.

## The pool

*--pool*=_N_
	Keep _N_ children forked ahead, from 0 (the default) to 100.

*--pool-refill-delay*=_TIME_
	How long after a spawn to fork the replacement. Default: 10ms.

*--pool-socket*=_NAME_
	A second socket, with the replies of Android's pool. Default:
	*usap_pool_primary* or *usap_pool_secondary*, if one was passed.

## Apps

*--app-rlimit*=_RESOURCE_,_SOFT_,_HARD_
	A resource limit. It may be repeated.

*--app-nice*=_N_, *--app-scheduler*=*other*|*batch*|*idle*, *--app-oom-score-adjust*=_N_, *--app-umask*=_MASK_
	What an app gets unless its request says otherwise. Default: the zygote's.

*--app-no-new-privileges*
	Set-id programs and file capabilities give an app nothing.

*--app-seccomp*=_PROFILE_
	Their system call filter; see *zygote-seccomp*(5). Default: none.

*--app-cgroups*=*yes*|*no*
	Whether each gets a cgroup below $ZYGOTE_CGROUP. Default: yes.

*--seapp-contexts*=_FILE_
	Where their SELinux labels come from; see *zygote-seapp-contexts*(5).
	Default: _seapp_contexts_ in the installed configuration directory.

*--storage*=_MODE_:_SOURCE_:_TARGET_[*:ro*]
	A bind mount for apps that ask for *--mount-external-*_MODE_. It may be
	repeated. In the paths, *%u* is the app's uid, *%U* is that divided by
	100000, and *%%* is a percent sign.

*--wrap*=_NAME_=_COMMAND_
	Run the app of that name inside this shell command, as the property
	*wrap.*_NAME_ does under the supervisor.

## Clients

Root may ask for anything but capabilities. Another user may start apps only
under its own ids and all its groups, with no higher limit or priority than they would
get anyway, and with no wrapper, seinfo or storage mode other than *default*.

*--allow-ids*=_USER_=_FIRST_-_LAST_
	_USER_ may also use these uids, gids and groups. For apps with those uids it
	may choose the seinfo and the storage mode, and wrap debuggable ones. It may
	switch the pool, and start a child zygote within the range.

*--max-connections*=_N_
	For all users but root together. Default: 2048, and never more than half of
	the zygote's hard limit on open files.

*--max-connections-per-user*=_N_
	Default: 256.

*--max-children-per-user*=_N_
	Live apps that one user has asked for. Default: 4096.

*--start-timeout*=_TIME_
	Kill an app that takes longer to load its target. Default: 30s; 0 is none.

# ENVIRONMENT

Apps inherit the zygote's environment, without these, *WATCHDOG_PID*,
*WATCHDOG_USEC* and *ZYGOTE_SERVICE*.

*ANDROID_SOCKET_NAME*, *LISTEN_FDS*, *LISTEN_FDNAMES*, *LISTEN_PID*
	Its sockets.

*NOTIFY_SOCKET*
	It is sent *READY=1* once the zygote serves.

*ZYGOTE_CGROUP*
	A cgroup v2 directory in which the zygote may make one cgroup for each app.

*ZYGOTE_EMULATOR*
	The qemu-user program that it runs under, which it needs in order to execute
	a program of its own ABI.

*ZYGOTE_CONTROL_FD*
	Its socket to the supervisor. It exits when that closes.

# SIGNALS

SIGTERM and SIGINT make it kill its children and exit. SIGHUP is ignored. If it
is killed, the kernel kills its apps.

# EXIT STATUS

A zygote gives 0 when it was told to stop, 1 when it failed or system_server
ended, and 2 for bad usage. In application mode the status is the target's, or
126 if that cannot be run, or 127 if it is missing.

# SEE ALSO

*zygotectl*(1), *libzygote*(3), *zygote-supervisor.yaml*(5), *zygote-preload*(7),
*zygote-supervisor*(8)
