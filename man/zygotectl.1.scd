zygotectl(1)

# NAME

zygotectl - control zygote-supervisor, run apps, and test restart policies

# SYNOPSIS

*zygotectl* [*--runtime-dir* _DIR_] _COMMAND_ [_ARGUMENT_]...

# DESCRIPTION

*zygotectl* speaks D-Bus to a socket in the supervisor's runtime directory, so it
needs no bus daemon. Anyone may look. Changing anything, and reading output or a
crash record, needs root, the supervisor's own user, or its *control-group*.

*--runtime-dir* _DIR_
	The supervisor's. Default: $ZYGOTE_RUNTIME_DIR; or else
	_$XDG_RUNTIME_DIR/zygote-supervisor_ if that exists and the caller is not
	root; or else _/run/zygote-supervisor_.

*--json*
	The commands that show it below take it. Later releases may add fields.

*-f* stands for *--follow*, *-n* for *logs --lines*, *-s* for
*kill --signal*, *-v* for *test --verbose*, and *-o* for *timeline --output*.

Output has colour only on a terminal, and never if $NO_COLOR is set. Control
characters in other people's text are shown as *\\x1b*. *status*, *events* and
*crashes* wrap to the terminal's width, or else to 80 columns.

A service's name comes before an _APP_'s. A _PID_ is an app's, or that of a
service's main process. *stop* and *kill* refuse a name that several apps have.

# LOOKING

*status* [*--check*] [*--json*] [_SERVICE_|_APP_|_PID_]...
	Each service, why it last started or why it is down, and what each zygote
	has forked. A service that has crashed points to its record, and while it is
	down shows the last lines of that run. A one-shot that has succeeded is shown
	as *done*. At the top is how the last boot ended.

	With *--check* the exit status is 1 if something is unhealthy, and standard
	error says what. Healthy are a running service, a one-shot that is at work or
	has succeeded, and a stopped service unless it is named. One that has crashed
	three times in a row is unhealthy until it has run for its *healthy-after*. So
	is a shutdown, and if no service is named, a boot that is not complete.

	Like *start* and *restart*, it warns when the configuration's files have
	changed since they were last read. The JSON lists them as *changed_files*.

	The JSON has the manager's properties of *org.zygote.Supervisor1*(5), and
	those of each service under *services*, named as *status_text* is for
	*StatusText*. *pid* is 0 when there is no process. *last_lines* is added,
	and with names, *apps*.

	A zygote's *slow_starts* counts, by reason, the apps and services that have
	gone without its preload since it started. A *forked-by* service whose last
	start was one of them has the reason as *slow_start*. If there is a remedy,
	it is in the service's output.

*ps* [*--json*]
	The apps, with ABI, user, zygote, the service that asked for each, and
	shared and private memory. Memory is left out for a process that the caller
	may not inspect.

*events* [*--follow*] [*--all*] [*--json*]
	The whole of boot and the recent past: changes of state, cascades,
	escalations, reloads, and the starts and ends of apps. *--follow* goes on until
	the supervisor stops. The rounds of a periodic job that succeeds are shown only
	with *--all*. The JSON is one object a line, and marks those as *routine*.

*logs* [*--follow*] [*--lines* _N_] [*--json*] [_SERVICE_|_APP_|_PID_]...
	The recent output of these, or of all, in order and across restarts. A zygote's
	includes its apps', even those that have ended. An app whose client takes its
	output, as *run* does, has none here, which is said on stderr. Lines with the
	supervisor's pid are its own notes.

	*--follow* goes on until the supervisor stops, and warns where lines came
	faster than it could fetch them. The JSON has *lines*, or with *--follow* is
	one object a line, with *sequence*, *realtime*, *name*, *pid*, *is_app* and
	*text*.

*crashes* [*--json*] [*--state-dir* _DIR_] [_ID_]
	Lists the crash records, oldest first, or shows one. With *--state-dir*, or if
	no supervisor is running, it reads the files. The list's JSON has *crashes*,
	each with *id*, *name*, *time*, *reason* and the other short fields.
	_crash-records.md_ in the documentation describes them.

*getprop* [*--json*] [_NAME_ [_DEFAULT_]]
	One property, or all. Without a default, an unset one is a failure.

*wait* [*--timeout* _TIME_] [_SERVICE_ [_STATE_] | *--property* _NAME_=_VALUE_]
	Waits until boot is complete, the service is in the state (by default
	*running*), or the property has the value. It also waits for a supervisor
	that has yet to create its socket. It fails after 90s unless told otherwise,
	and at once if the service, or something that it requires, has failed or is
	unavailable. A one-shot that has succeeded counts as *running*. However short
	the _TIME_, the supervisor gets 5s to answer.

# CONTROLLING

*start* [*--no-wait*] _SERVICE_...
	Starts it and what it requires, clears a failure, and waits until it is
	ready or has failed to start. It also fails if something that it requires
	keeps crashing.

*stop* [*--no-wait*] _SERVICE_|_APP_|_PID_...
	Stops it and what requires it. It stays down until an operator starts it: no
	cascade, trigger or reload does. Its *on-restart* commands are not run. An app
	gets SIGTERM, and SIGKILL after its zygote's *stop-timeout*.

*restart* [*--no-wait*] _SERVICE_...
	Restarts it with its cascade. This does not count as a crash.

*kill* [*--signal* _SIGNAL_] _SERVICE_|_APP_|_PID_...
	Signals its main process, by default with SIGKILL. A death that follows is a
	crash like any other.

*setprop* _NAME_ _VALUE_
	Sets a property. For *persist.* it returns once the value is on disk.

*reload* [*--dry-run*] [*--json*]
	Reads the configuration again, shows its warnings, and lists and applies the
	difference. A bad file changes nothing. Each line of the list is one of:

	- *add*, *remove*, *start*, *stop* or *restart* and a service, also where a
	  cascade is the cause
	- *update* and a service whose settings change with no effect on a process
	- *set* and a property
	- *reconfigure* and *environment*, *triggers*, *rescue* or *supervisor*

	The list does not foresee what triggers go on to do, or *on-restart* commands
	other than restarts. In JSON the keys are *applied*, *changes* and *warnings*.

# RUNNING APPS

*run* [*--abi* *64*|*32*|_NAME_] [*--zygote* _SERVICE_] [*--name* _NAME_] [*--explain*] [*--*] _TARGET_ [_ARG_]...
	Runs an app from a zygote, as if it had been run directly. With *--explain*
	it says instead whether the command would have the preload, and why. This is
	*zygote-run*(1), which has the options, the terminal and the exit status, and
	which starts sooner.

# WITHOUT A SUPERVISOR

*check* [*--json*] [*--strict*] [*--verbose*] [*--set* _NAME_=_VALUE_]... [[*--config*] _PATH_]
	Validates a configuration, by default the installed one. Besides the
	warnings of *zygote-supervisor.yaml*(5), it warns of programs, users and
	groups that this machine lacks, and of a script whose *#!* line cannot work.
	More than 8 warnings about one kind of missing thing make one line, except
	with *--verbose* or *--json*. With *--strict* a warning is a failure.

*doctor* [*--json*] [*--config* _PATH_] [*--set* _NAME_=_VALUE_]... [*--emulate*] [*--root* _DIR_ [*--prefix* _DIR_]]
	Finds what would keep a configuration from booting, and gives a remedy for
	each problem. For each ABI it checks the kernel, the loader, and the ELF
	class and libraries of the zygote, its preloads and its *forked-by* targets.
	It also checks programs, users, socket directories, capabilities, seccomp
	profiles, cgroups, SELinux, the bus policy, and unit files, in which it names
	the lines that systemd cannot read. Run it as the supervisor's
	user, with the supervisor's options. It fails if there is an error; a warning
	means that something will be left out, or that the doctor cannot tell.

	*--root* examines an x86 or ARM image and runs nothing in it. Every other
	path is then inside the image. *--prefix* says where the supervisor is
	installed there, if not in _/usr_ or _/usr/local_.

	The JSON has *errors*, *warnings* and *findings*, each with *level* (*ok*,
	*warning* or *error*), *check*, *service*, *text* and *remedy*.

*import-rc* [*--root* _DIR_] [*--set* _NAME_=_VALUE_]... [*--keep-names*] [*--strict*] [_FILE_]...
	Translates Android init files, or directories of them, to a configuration on
	standard output. Each line without a translation is reported on standard
	error and kept as a comment; with *--strict* that is a failure. Nothing in
	the files is run, but the result does run their commands: read it first.

	With *--root* and no _FILE_, it reads the whole image as init would: the
	property files, _init.rc_, and each partition's init directory. Give the board
	as *--set ro.hardware=*_NAME_. The report ends with what was assumed, such as
	the daemon that ends a *wait_for_prop*.

	Imports are looked up under *--root*, or else by name beside their importer.
	*--set* gives the properties in their paths, and is written to the result.
	Android's users and groups become its numbers, *system* 1000 among them,
	unless *--keep-names* is given.

*help*
	Lists the commands. Each also takes *--help*.

# TESTING A POLICY

These run the daemon's own policy code. They need no supervisor, no privilege,
and none of the configured programs, unless that is said. *--config* defaults to
the installed configuration, and *--set* is as for *zygote-supervisor*(8). For
*explain*, *graph* and *test --explore*, the path may also stand alone. With a scenario,
*--config* takes the place of its *config*.

If boot is held up, each warns with the line and a remedy. In JSON that is
*boot*, with *complete* and *held_up_by*, a list of *where*, *what* and *remedy*.
*explain* and *--explore* let such waits run out first, for up to 6h.
They also warn if boot never starts a zygote that is not disabled, or a service
that is asked about: *not_started* in *boot*, a list of *service*, *where* and *remedy*.

Of more than 12 services, a picture shows those involved, unless *--all* is given.
*--focus* _NAME_ shows that service, what leads to it and what it leads to. It may
be repeated, or have commas; further operands of *graph* and *timeline* do the same.

*explain* [*--config* _PATH_] [*--set* _NAME_=_VALUE_]... [*--json*] _SERVICE_
	Boots a simulation, kills the service, and shows what restarts, starts or stays
	down, grouped by direct cause. Triggers and crash limits count.

	The JSON has *service*; the lists of names *restarts*, *stops* and
	*untouched*; *started*, those of *restarts* that were not running before;
	the whole *chains*, by name; and *effects*, the commands and escalations.

*graph* [*--config* _PATH_] [*--set* _NAME_=_VALUE_]... [*--format* *dot*|*mermaid*] [*--all*] [*--focus* _NAME_]...
	The services, with *forked-by*, *requires*, *after* and *on-restart* as
	arrows that point the way trouble spreads. Triggers are not drawn. In a large
	graph, services at the end of the very same arrows share a box.

*test* [*--live*] [*--stand-ins*] [*--real-units*] [*--emulate*] [*--format* *text*|*tap*|*junit*|*json*] [*--json*] [*--verbose*] [*--timeline* _FILE_ [*--all*] [*--focus* _NAME_]...] [*--config* _PATH_] [*--set* _NAME_=_VALUE_]... _SCENARIO_...
	Plays each *zygote-scenario*(5) in virtual time. A failure shows expected
	beside actual, and the timeline; *--verbose* always shows all of it.
	*--timeline* draws the one scenario as SVG. A scenario without an *expect* is
	bad input, unless it is drawn: then it is reported as *DRAWN*, or as skipped
	in TAP and JUnit.

	The JSON has *results*, each with *scenario*, *name*, *result* (*PASS*, *FAIL*,
	*ERROR* or *DRAWN*), *how*, *error*, the numbers *checks* and *failed*, the first
	20 *failures* (*where*, *what*, *expected*, *actual*) and *notes*, *boot* and
	*output*.

	*--live* plays it in real time against a private supervisor in a temporary
	directory, with real signals. *That runs the configured programs and commands
	on this machine.* A reboot is only recorded, and the supervisor uses no bus,
	cgroup, watchdog device or lasting state. *--emulate* is passed on to it. A
	failure shows the last 10 lines of each service. If the scenario needs
	stand-ins it gets them, with a warning.

	A service that is a *unit* would be this machine's own, so *--live* refuses
	it without *--real-units*. That option needs *--live*, and does not go with
	*--stand-ins*.

	*--stand-ins* is *--live* with a dummy in place of every program. Commands
	with side effects are only recorded.

*test* *--explore* [*--config* _PATH_] [*--set* _NAME_=_VALUE_]... [*--output* _DIR_] [*--json*] [*--accept-limits*] [*--time-limit* _DURATION_] [*--seed* _N_] [*--sequences* _N_] [*--max-pairs* _N_]
	Simulates every single fault, up to 500,000 pairs that can interact, and 1000
	random sequences of up to twelve, each followed by an hour of calm. The default
	seed is 1. It uses every processor, shows progress on a terminal, and says what
	it did not try. The time limit is 45s, or none if *--sequences* or *--max-pairs*
	is given.

	A service may die, exit with 0, or hang if it has a watchdog or a probe. For
	10min it may also keep crashing, from boot on or later, or never get ready.

	A finding is a path to a reboot or to the supervisor's exit, a service that
	stays down, or a storm: over 20 restarts of a service, or over 200 of one
	that keeps failing itself, and one more for each further fault. If the service
	that was struck meets its own limit or restart rule, that is a limit that acts
	as configured. The others are weaknesses, and come first.

	Each is written to _DIR_, by default _findings_, as a scenario from which no
	fault can be left out. It fails until the policy is mended, and the next search
	then removes it, unless it has been edited. The worst recovery time is written
	as a scenario that passes.

	The exit status is 1 if there is a finding, or with *--accept-limits* a
	weakness; also if boot never completes, or a single fault went untried.

	The JSON has *boot*; *findings*, each with *kind*, *as_configured*, *services*,
	*when* and *scenario*; *recoveries*, with *service*, *usec*, *when* and
	*scenario*; *unwatched*, the services whose hang would go unnoticed; the earlier
	files *removed* and *kept*; *singles*, *pairs* and *sequences*, each with
	*tried*, *needless* and *not_tried*; *out_of_time*; and *incomplete*, the number
	of tries with too many events to follow.

*timeline* [*--output* _FILE_] [*--all*] [*--focus* _NAME_]... [*--config* _PATH_] [*--set* _NAME_=_VALUE_]... [_SCENARIO_]
	Draws the simulated scenario as a self-contained SVG; with *--config* alone, a
	simulated boot; or else the running supervisor's boot and recent history. It
	shows the last 8000 events. Each state's time and cause is its tooltip.
	A _FILE_ named for another format, such as .png, is refused.

*stand-in* _SERVICE_
	The dummy that *test --stand-ins* has its supervisor run.

# STATES

[[ *stopped*
:[ It is not meant to run, or is a one-shot that has ended.
|  *waiting*
:  For something that it requires, or comes after.
|  *starting*
:  It has been started, and is not ready yet.
|  *running*
:  It is ready.
|  *stopping*
:  It is being stopped, or waits its turn to be.
|  *restarting*
:  It will start once its cascade has stopped and its delay has passed.
|  *failed*
:  It has crashed, and will not be restarted.
|  *unavailable*
:  It is a zygote that cannot be executed.

# EXIT STATUS

0 if all went well, 1 if the operation or an expectation failed, and 2 for bad
usage or bad input.

# SEE ALSO

*zygote-run*(1), *zygote-supervisor*(8), *zygote-supervisor.yaml*(5),
*zygote-scenario*(5), *org.zygote.Supervisor1*(5)
