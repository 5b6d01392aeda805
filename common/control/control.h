/*
 * What a supervisor and its zygote say to each other, over a SOCK_SEQPACKET pair (see message.h).
 * The zygote's settings are not here but on its command line, so that it works under any init.
 * Fields in [brackets] may be absent, "..." repeats, and <angled> ones carry a descriptor.
 */
#pragma once

/* Set by the supervisor, and removed by the zygote from what its children see. */
#define CONTROL_FD_VARIABLE "ZYGOTE_CONTROL_FD"
/* The zygote's own cgroup, if it may create cgroups for apps below it. */
#define CONTROL_CGROUP_VARIABLE "ZYGOTE_CGROUP"
/* The emulator's path, if the zygote runs under one: executing a program of its ABI needs it. */
#define CONTROL_EMULATOR_VARIABLE "ZYGOTE_EMULATOR"

/* A second socket of this kind, if the zygote is to leave a copy of itself: see the end. */
#define CONTROL_COPY_FD_VARIABLE "ZYGOTE_COPY_FD"

/* From the supervisor. When it closes its end, the zygote exits. */

/* Answered with pong from the zygote's own loop. */
#define CONTROL_PING "ping"
/* name, value: a wrap.* property. An empty value removes it. */
#define CONTROL_PROPERTY "property"
/* id, name, and the fields of launch_to_message(). Answered with spawned or spawn-failed. */
#define CONTROL_SPAWN "spawn"
/* To a zygote that a copy has forked: it is in its cgroup now, and may serve. */
#define CONTROL_RESUME "resume"
/* Its copy has gone, so the zygote is the one to clean up after the preload. */
#define CONTROL_NO_COPY "no-copy"

/* From the zygote. */

/* Its first act, which proves that it can be executed. */
#define CONTROL_HELLO "hello"
/* It has preloaded, unless lazy, and serves. */
#define CONTROL_READY "ready"
#define CONTROL_PONG "pong"
/* name, value: a fact for status, such as selinux=disabled or pool=2. Replaces any earlier one. */
#define CONTROL_FACT "fact"
/* Facts that are named by a prefix. This one and a reason: how many starts missed the preload. */
#define CONTROL_FACT_SLOW_STARTS "slow-starts."
/* This one and a forked-by service: the reason why its last start did, or nothing. */
#define CONTROL_FACT_SLOW_SERVICE "slow-service."
/* kind, name, usec, [error], file...: one preload item. A file is given by file_stamp(). */
#define CONTROL_PRELOADED "preloaded"
/* id, pid, <pidfd>: a child has taken that spawn. It is sent at once, so that a child which
 * hangs while it is specialised can be killed. */
#define CONTROL_FORKED "forked"
/* id: that child is specialised and its target is loaded. */
#define CONTROL_SPAWNED "spawned"
/* id, error: naming the step and the reason. If there was a child, exited follows. */
#define CONTROL_SPAWN_FAILED "spawn-failed"
/* pid, <pidfd>, uid, name, requester (a pid), requester-mark, [<output>]: a client's app has
 * started. Unless the client gave it stdio, its stdout and stderr are a pipe, read from output. */
#define CONTROL_APP "app"
/* pid, status (as from waitpid): a service or an app has ended. An app's process group and
 * cgroup have been killed. */
#define CONTROL_EXITED "exited"

/*
 * Over the copy's socket, the zygote sends forked, with no id, once it has made the copy. The copy
 * then takes spawn with id, pid-file..., <output> and <control>, answers with forked or
 * spawn-failed, and later sends exited. The new zygote goes on with hello over its own socket.
 */
