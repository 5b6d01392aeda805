org.zygote.Supervisor1(5)

# NAME

org.zygote.Supervisor1 - the D-Bus interface of zygote-supervisor

# DESCRIPTION

The same objects are on the bus that *--bus* names, and on _RUNTIME_DIR/bus_,
where there is no daemon. All can be introspected, and the manager is an
*org.freedesktop.DBus.ObjectManager*.

```
busctl call org.zygote.Supervisor1 /org/zygote/Supervisor1 \\
    org.zygote.Supervisor1.Manager RestartService sb media true
```

A method marked _privileged_ is for root, the supervisor's own user, and its
*control-group*. Everything else is for anyone, and that includes all system
properties, so keep secrets out of them. No member gives a service's command or
environment.

A property marked _changes_ is announced with PropertiesChanged. Times are in
microseconds.

# THE MANAGER

*org.zygote.Supervisor1.Manager*, at _/org/zygote/Supervisor1_.

## Properties

*Version* s, *Pid* u

*Booted* b, *ShuttingDown* b, *StatusText* s
	_changes_. The text is the line that *systemctl status* shows.

*Troubles* as
	_changes_. Why a reboot that is due has been refused, and why the watchdog
	device is unfed. Empty when all is well.

*Containment* s
	*cgroup* or *process-group*.

*RescueLevel* u, *Reboots* u
	Steps of the ladder taken, and reboots asked for, since it was last cleared.

*DroppedLines* t
	Lines that did not reach the log.

*LastBoot* a{sv}
	How the supervisor's last run ended, if there was one: Ending s (*reboot*,
	*clean* or *unclean*), Text s, BootId s and SameBoot b. A reboot adds Service s
	and Crash t. If that run was in this boot, BootBefore s tells of the last boot.
	Watchdog s is what the watchdog device reports, if anything.

*CrashRecords* u, *UnrecordedCrashes* t, *CrashRecordsError* s
	How many records there are, how many crashes came too fast for one, and why
	records cannot be written, or "".

## Methods

*ListServices*() → a(ssuo)
	Name, state, pid and object of each.

*GetService*(s name) → o

*ListApps*() → aa{sv}
	With the keys Pid, Name, Uid, Abi, Zygote, Owner, SinceMonotonic and Stopping.

*GetEvents*(t after) → aa{sv}
	Those that it remembers with a higher Sequence. See *EVENTS*.

*ListProperties*() → a{ss}++
*GetProperty*(s name) → s

*ListChangedFiles*() → as
	The configuration's files that have other contents, are gone or are new since
	the start or the last reload that succeeded.

*Subscribe*()
	Turns signals on for a connection to the private socket.

*Watch*(s property)
	Turns on only *PropertySet* for this property, and *Event* for the end of boot,
	a reload, a shutdown, and a service that fails or is unavailable. It costs the
	supervisor next to nothing, however much else happens.

*StartService*(s name, b wait)++
*StopService*(s name, b wait)++
*RestartService*(s name, b wait)
	_privileged_. With _wait_, the answer comes when the service is ready, has
	stopped, or has failed to start.

*KillService*(s name, i signal)
	_privileged_. This and *StopService* also take an app's name or pid.

*GetLogs*(s name, u at_most) → a(tus)
	_privileged_. Date, pid and text of its most recent lines.

*GetLastLines*(s name, u at_most) → a(tus)
	_privileged_. The same, of its latest run alone and without its apps'.

*GetOutput*(as names, t after, u at_most, b wait) → (tbaa{sv}as)
	_privileged_. The lines of these services, apps or pids, or of all, that have a
	higher Sequence. Each also has Realtime, Name, Pid, IsApp and Text. Before them
	come the _after_ for the next call, and whether lines have been forgotten; after
	them, those of the names that stand for an app whose client took its output. With
	_wait_, the answer comes once there is a line.

*ListCrashes*() → aa{sv}++
*GetCrash*(t id) → a{sv}
	_privileged_. The fields of a crash record, named as CoreDumped is for
	*core_dumped*, and Saved b. Numbers are t. The list has only the short ones.

*SetProperty*(s name, s value)
	_privileged_. For *persist.* the answer comes once the value is on disk.

*Reload*(b dry_run) → a{sv}
	_privileged_. With the keys Changes and Warnings, both lists of lines.
	*zygotectl*(1) gives the kinds of change.

## Signals

*Cascade*(s origin, s cause, a(ss) chains)
	Once for each cascade, with each member and its chain, the origin first.

*Event*(a{sv} event)

*PropertySet*(s name, s value)

# SERVICES

*org.zygote.Supervisor1.Service*, at _/org/zygote/Supervisor1/service/NAME_. The
name is encoded as by *sd_bus_path_encode*(3), so that system_server becomes
_system\_5fserver_.

*Name* s, *Description* s, *Classes* as, *ForkedBy* s, *Requires* as, *Index* u
	From the configuration. *Requires* includes the zygote that forks it. The
	index is its place there.

*State* s, *SinceMonotonic* t, *Pid* u
	_changes_. *zygotectl*(1) lists the states. The pid is 0 if there is none.

*Starts* u, *Crashes* u
	_changes_. Attempts to start it, and ends that were its own fault.

*Cause* s, *Reason* s, *StatusText* s
	_changes_. Why it last started, why it is not running, and its last STATUS=.

*StatusErrno* u, *Reloading* b
	_changes_. Its last ERRNO=, and whether it has said RELOADING=1 and not yet
	READY=1.

*LastCrash* t, *LastCrashReason* s
	_changes_. Its newest crash record since the supervisor started, or 0.

*CrashLooping* b
	It has crashed three times in a row, and has not been healthy since.

*NextStartMonotonic* t
	When its delay ends, or 0.

*Oneshot* b
	From the configuration.

*Held* b
	An operator has stopped it.

*Succeeded* b
	_changes_. It is a one-shot that has done its job.

*DroppedLines* t

*Start*(b wait), *Stop*(b wait), *Restart*(b wait), *Kill*(i signal), *GetLogs*(u at_most)
	As the manager's.

A zygote's object also has *org.zygote.Supervisor1.Zygote*:

*Abi* u, *AbiList* s
	64 or 32, and Android's names for it.

*Emulated* b
	_changes_.

*WarmRestart* b
	It is configured with *warm-restart*.

*Warm* b, *CopyPid* u
	Whether its latest start was a warm one (_changes_), and the copy that it keeps
	for the next, or 0.

*LastAppCrash* t, *LastAppCrashReason* s
	The newest crash record of its apps since the supervisor started, or 0.

*Facts* a{ss}
	What it says of itself, such as whether SELinux is on.

*Preload* aa{sv}
	With the keys Kind, Name, Usec, Error, Stale and ChangedFile.

# EVENTS

Each has Sequence t, Usec t (since the supervisor started), Realtime t, Kind s and
Text s, and Service s, Pid u and Crash t (a record) where they apply. The
supervisor remembers the events of boot, up to 4,096. Of later ones it keeps 128
that are routine, 1,024 of apps that have no crash record, and 2,048 others. The
kinds are:

*state*
	With State s. The text is the cause of a start, or the reason for being down.
	Routine b marks the rounds of a periodic job that succeeds.

*app*
	With App s, and State s: *started*, *ended* or *crashed*. The service is its
	zygote.

*cascade*
	With Members aa{sv}. Each has Service s, BecauseOf s (the member that brought
	it in), Chain s, and Restarts b, which is false if the cascade only stops it.

*escalation*
	With Action s: *fail*, *run*, *exit* or *reboot*.

*booted*, *reload*, *shutdown*, *warning*
	Boot is complete, a reload was applied, shutdown begins, or a warning was
	logged.

*reboot*
	A reboot was asked for, or only recorded. The text is its target.

*command*
	One that *--stand-in* kept from being run.

# ERRORS

Besides the standard AccessDenied, InvalidArgs and LimitsExceeded, these follow
*org.zygote.Supervisor1.Error.*:

[[ *NoSuchService*, *NoSuchProperty*, *NoSuchCrash*
:[ The name or the id is unknown.
|  *Ambiguous*
:  Several apps have that name. The message gives their pids.
|  *NotRunning*
:  There is no process to signal.
|  *StartFailed*
:  The message gives the reason.
|  *ReadOnly*
:  The property cannot be set, or not again.
|  *NotSaved*
:  The property is set, but is not on disk.
|  *BadConfiguration*
:  The message gives the place and the cause. Nothing has changed.
|  *ShuttingDown*
:  It is too late.

# LIMITS

The private socket takes 512 connections. Users other than root and the
supervisor's own get 32 each, 128 together, and messages of up to 256 KiB. A
connection may have 4,096 calls waiting. It is closed when it leaves 16,384
messages unread, or 64 for those other users.

# SEE ALSO

*zygote-supervisor*(8), *zygotectl*(1), *busctl*(1)
