zygote-scenario(5)

# NAME

zygote-scenario - a test of a restart policy

# DESCRIPTION

A scenario is a YAML file of faults, requests and expectations, which
*zygotectl test* plays in virtual time or against a private supervisor. Files
and values are written as in *zygote-supervisor.yaml*(5), but *${*_name_*}*
means nothing special. Wherever a list is wanted, one item may stand alone.

```
config: device.yaml
steps:
  - wait: 30s
  - kill: system_server
  - wait: 10s
  - expect:
      restarted: [zygote, system_server]
      untouched: [zygote_secondary]
      state: {zygote: running}
```

Examples are in _/usr/share/zygote-supervisor/examples/scenarios_.

# TOP LEVEL

*config*: _path_
	The configuration to boot with, relative to the scenario. Required, unless
	*--config* is given, which wins over it.

*steps*: _list_
	Required. A service that is in none of the scenario's configurations is an
	error, and so is a key without a value in a step or an *expect*. A scenario
	without an *expect* can only be drawn.

*name*: _text_
	For reports and pictures.

*set*: {_name_: _value_}
	Properties, as with *--set*, which wins over them.

*stand-ins*: _boolean_
	A live run uses stand-ins. That is implied by any *exit* step, by a *behave*
	with anything but *on-signal* alone, and by expecting *commands*. *--live*
	then warns.

*emulate*: _boolean_
	A live run may emulate a zygote that the kernel refuses.

*version*: *1*
	Optional.

# STEPS

Time starts with the first step that is not *behave*. If that is not *wait*, it
first waits for boot to complete, for up to 10min. A step that cannot be done,
such as killing what does not run, is noted in the report. That is no failure,
but an *expect* fails if all the faults since the previous one did nothing.

A fault or an *expect* that comes before boot is complete, or after one of
boot's waits has run out, gets a warning with the line that holds boot up. An
*expect* that has *booted: false* does not.

*wait*: _duration_
	Lets time pass.

*repeat*: _count_, *steps*: _list_
	Plays those steps that many times.

## Faults

*kill*: _services_, *signal*: _signal_
	Signals their main processes, all at once. Default: SIGKILL.

*exit*: _services_, *status*: _number_
	Makes them exit. Default: 0.

*hang*: _services_
	Freezes them with SIGSTOP, with the workers in their process groups, but not
	a zygote's children. Only a watchdog, a probe or a timeout notices. The
	supervisor's stop signal wakes them; *exit* and SIGKILL still end them.

*behave*: _services_
	Sets how their programs act from their next start on; *stop-time* and
	*on-signal* apply at once. It replaces any earlier *behave*, so with no further key the
	program is healthy again. Among the first steps it applies to boot.

	*start-time*: _duration_
		From being started to being ready, or to a one-shot's end. Default: 0.

	*warm-start-time*: _duration_
		In its place, for a zygote that is forked from its copy. Default: 0.

	*stop-time*: _duration_
		From the stop signal to its end. *infinity* ignores the signal.

	*child-stop-time*: _duration_
		It has a child that outlives it, and takes this long from the stop signal
		to its own end.

	*never-ready*: _boolean_
		It never says that it is ready, its probe fails, and a one-shot never ends.

	*crash-after*: _duration_
		Each run exits this long after its *start-time*.

	*status*: _number_
		The status of that exit. Default: 1.

	*on-signal*: {_signal_: *ignore* | *exit* _status_ | *die*}
		How it takes a signal that would end a process, from *kill* or from the
		supervisor. Default: *die*. A daemon that reloads on SIGHUP and ends cleanly
		on SIGTERM has *{HUP: ignore, TERM: exit 0}*. On its own this only describes
		the program, so *--live* still runs the real one.

	*sets*: {_name_: _value_}
		The properties that each run sets at the end of its *start-time*, in place
		of the service's own *sets*; *{}* is none. One that is never ready sets none.

## Requests

*start*: _services_, *stop*: _services_, *restart*: _services_
	As *zygotectl* does with *--no-wait*.

*setprop*: {_name_: _value_}
	Sets properties, in that order.

*reload*: _path_
	Reloads with that configuration.

## Expectations

*expect*: _mapping_, *within*: _duration_
	Checks each key below. With *within*, time passes until all of them hold
	together, or the duration is over. That suits a live run, whose speed is
	unknown. It stops as soon as they hold, so to show that something does
	_not_ happen, use *wait*: *within* is refused if that is all that is
	expected. A failure does not end the scenario.

# EXPECTATIONS

A _count_ is a number, or {*min*: _number_, *max*: _number_} with either or both.

## About what has happened

These are judged since the previous *expect*. The first *expect* judges since
the first fault; if there was none, since the first request, or else since the
start. A *behave* is a fault if it has *crash-after* or *never-ready*.

*restarted*: _services_
	Each was started at least once. A first start during boot does not count.
	It need not be ready yet: to wait for that, expect the *state* *running* too.

*restarts*: {_service_: _count_}
	How often.

*untouched*: _services_
	None was restarted, ended, or was told to stop.

*others*: *untouched*
	The same for every service that this *expect* does not otherwise name. To
	expect the state *running* does not count as naming.

*start-order*: _services_, *stop-order*: _services_
	They all started, or ended, and first did so in this order.

*recovered-within*: _duration_ | {_service_: _duration_}
	It is running, and was never out of use for longer, counted from the fault.
	Without names it is about every service that went down, other than those
	that are now *stopped*.

*escalation*: _list_ | {_service_: _list_}
	What crash limits led to, in order: *fail*, *run*, *exit* or *reboot*; or
	*none*. For *rescue*, name the step that it took.

*reboots*: _count_
	Reboots that were asked for. None is carried out: the service fails, and the
	rest go on.

*commands*: _list_
	The commands with side effects, such as *rm /run/lock*, in order. A service's
	own is *stop-command* and its words. Simulated or among stand-ins, each
	succeeds at once.

## About the present

*state*: {_service_: _state_}
	One of the states of *zygotectl*(1).

*warm*: {_zygote_: _boolean_}
	Whether a zygote's latest start was from its copy; see *warm-restart*.

*cause*: {_service_: _text_}
	The cause of its latest start contains the text.

*properties*: {_name_: _value_}
	An empty value stands for unset.

*booted*: _boolean_
	Boot is complete.

*exited*: _status_ | *false*
	The supervisor has exited with that status, or still runs.

# THE SIMULATOR

It runs the daemon's own policy code, and plays the kernel and the programs.
Every program exists and is healthy until a step says otherwise. A start and a
signal each take 1ms. Commands succeed at once. A watchdog's time counts from
the moment of the hang; live, it counts from the last ping before it.

A program sets only the properties in its *sets*, and goes on if one is refused,
as an *ro.* property is in a second run. A *wait_for_prop* for one of the
configuration's *assumed-properties* sets it, and so ends at once.

Stand-ins act by the same rules, except that the supervisor starts each one
itself. A stand-in zygote that hangs therefore delays no *forked-by* service,
and one that dies does not kill it: the cascade stops it.

# LIMITS

1,000,000 steps, counting repeats; 3650 days for one wait, and 100,000 years for
all together; 8,000,000 simulated events, with 128 MiB of distinct causes. The
limits on a YAML file are those of *zygote-supervisor.yaml*(5).

# SEE ALSO

*zygotectl*(1), *zygote-supervisor.yaml*(5)
