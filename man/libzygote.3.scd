libzygote(3)

# NAME

libzygote - start apps from a zygote, and learn how they end

# SYNOPSIS

```
#include <zygote.h>

cc app.c $(pkg-config --cflags --libs libzygote)
```

# DESCRIPTION

A *ZygoteClient* connects to zygotes as it needs them, and again after one has
restarted. A *ZygoteRequest* describes an app, and can be used many times. A
*ZygoteApp* follows one start to its end.

A function that can fail returns a negative errno. A client and its apps belong to
one thread at a time, and only *zygote_spawn*() and *zygote_app_wait*() wait for
them.
Strings are copied, and each *\_free* function accepts NULL. The symbols have the
version *LIBZYGOTE_1*.

# CLIENTS

int *zygote_client_new*(const char \*_runtime_dir_, ZygoteClient \*\*_ret_)
	For the zygotes of a supervisor. NULL is the directory that *zygotectl*(1)
	uses. Under another init, they are _socket/zygote_ and
	_socket/zygote_secondary_ in that directory.

int *zygote_client_new_for_socket*(const char \*_address_, ZygoteClient \*\*_ret_)
	For the one zygote at a path, or at an abstract name after *@*.

void *zygote_client_free*(ZygoteClient \*_client_)
	Its apps stay valid, and those that had not ended become lost.

void *zygote_client_set_timeout*(ZygoteClient \*_client_, uint64_t _usec_)
	How long a start may take: a minute by default, or *ZYGOTE_FOREVER*. An app
	that starts too late is killed.

const char \**zygote_client_get_error*(const ZygoteClient \*_client_)
	Why the last *zygote_start*() or *zygote_spawn*() failed, for people.

int *zygote_client_get_fd*(const ZygoteClient \*_client_)++
int *zygote_client_process*(ZygoteClient \*_client_)++
ZygoteApp \**zygote_client_next_changed*(ZygoteClient \*_client_)
	For an event loop. When the descriptor is readable, process, and then take
	the apps whose state has changed until there is none. The descriptor never
	changes, and covers timeouts too. The calls that start an app or wait for one
	can change other apps as well, and the descriptor does not show that, so take
	the changed apps after those too.

# REQUESTS

int *zygote_request_new*(char \*const \*_argv_, ZygoteRequest \*\*_ret_)++
void *zygote_request_free*(ZygoteRequest \*_request_)
	_argv_ is a target of *zygote*(8) and its arguments, ending in NULL.

Each of these takes the request first, and returns an int.

*zygote_request_set_abi*(const char \*_abi_)
	*64*, *32*, or one of Android's names. Default: the primary zygote.

*zygote_request_set_zygote*(const char \*_service_)
	A zygote by the name of its service.

*zygote_request_set_name*(const char \*_name_)
	The process's name.

*zygote_request_set_ids*(uid_t _uid_, gid_t _gid_)++
*zygote_request_set_groups*(const gid_t \*_groups_, size_t _n_groups_)
	Default: the caller's, when it connected. An app with another uid has no
	groups unless they are set.

*zygote_request_set_environment*(char \*const \*_environment_)
	In place of the zygote's whole environment.

*zygote_request_set_directory*(const char \*_path_)++
*zygote_request_set_umask*(mode_t _mask_)
	Default: the zygote's.

*zygote_request_set_stdio*(int _input_, int _output_, int _error_)
	Without this, the app reads _/dev/null_ and writes to the zygote's log.
	Descriptors are borrowed: keep them open while the request is in use.

*zygote_request_add_fd*(int _fd_, int _number_)++
*zygote_request_set_directory_fd*(int _fd_)
	One more descriptor for the app, or its working directory. Set stdio first.
	A request carries 32 descriptors at most.

*zygote_request_set_terminal*(int _fd_)
	The app leads a session with this controlling terminal, which must be open
	for reading and writing and belong to no session yet. Set stdio first.

*zygote_request_set_flags*(unsigned _flags_)
	*ZYGOTE_TIED*: the app is killed when it or its client is freed, or the
	caller ends. *ZYGOTE_JOB_CONTROL*: SIGTSTP stops it.
	*ZYGOTE_INHERIT_LIMITS*: it gets the caller's resource limits, nice value,
	scheduling policy, CPU affinity and I/O priority, as they were when the
	client connected and as far as *zygote-run*(1) says.
	*ZYGOTE_REPORT_WAY*: see *zygote_app_get_way*(). *ZYGOTE_DRY_RUN*: once its
	way is chosen, the app exits with status 0 instead of running its target.

*zygote_request_add_argument*(const char \*_argument_)
	Any other option of a spawn in the protocol, such as *--seinfo=platform*.

# APPS

int *zygote_start*(ZygoteClient \*_client_, const ZygoteRequest \*_request_, ZygoteApp \*\*_ret_)
	Begins a start. Its outcome is the app's next state, unless it fails at once
	and there is no app. A client's starts on one zygote take turns.

int *zygote_spawn*(ZygoteClient \*_client_, const ZygoteRequest \*_request_, ZygoteApp \*\*_ret_)
	The same, but waits until the app is specialised and its target is loaded.

void *zygote_app_free*(ZygoteApp \*_app_)
	A running app goes on, unless it is tied. A start is cancelled.

Each of these takes the app first.

int *zygote_app_wait*(uint64_t _timeout_usec_)
	Returns the final state, or *-ETIMEDOUT*.

int *zygote_app_signal*(int _number_)++
int *zygote_app_signal_group*(int _number_)
	The zygote sends the signal, so it reaches an app of another user too.
	They give *-EAGAIN* while the app is starting, and *-ESRCH* in a final state.

pid_t *zygote_app_get_pid*()++
int *zygote_app_get_pidfd*()
	0 and *-EBADF* until it has started. The pidfd belongs to the app.

const ZygoteWay \**zygote_app_get_way*()
	With *ZYGOTE_REPORT_WAY*, once the app has started; otherwise NULL. It belongs
	to the app. _preloaded_ is 1 if the app runs beside the preload. _reason_ is a
	word if it could have and does not, and otherwise empty. _curable_ is 1 if the
	user could change that. _explanation_ is for people, and may quote any bytes.

void *zygote_app_set_userdata*(void \*_userdata_)++
void \**zygote_app_get_userdata*()
	For the caller.

ZygoteAppState *zygote_app_get_state*()++
int *zygote_app_get_status*()++
const char \**zygote_app_get_error*()
	The state, the number that goes with it, and for the last three states a
	reason for people. From *EXITED* on, a state is final.

[[ *ZYGOTE_APP_STARTING*
:[ 0
|  *ZYGOTE_APP_RUNNING*
:  0
|  *ZYGOTE_APP_STOPPED*
:  The signal
|  *ZYGOTE_APP_EXITED*
:  The exit code
|  *ZYGOTE_APP_KILLED*
:  The signal
|  *ZYGOTE_APP_FAILED*
:  An errno
|  *ZYGOTE_APP_UNRUNNABLE*
:  An errno, from the target
|  *ZYGOTE_APP_LOST*
:  *ECONNRESET*

# SERVICES

int *zygote_notify_ready*(void)++
int *zygote_notify_watchdog*(void)
	Send *READY=1* and *WATCHDOG=1*, as *sd_notify*(3) does, to the supervisor or
	systemd. They give 1, or 0 if $NOTIFY_SOCKET is not set.

uint64_t *zygote_watchdog_timeout*(void)
	In microseconds, or 0 if this process has no watchdog.

# ERRORS

*ENXIO*
	No zygote has that ABI or name. Under another init, one whose socket is
	missing counts as down.

*ECONNREFUSED*
	The zygote is down.

*ECONNRESET*
	It went away. Its apps end with it.

*EPERM*
	It does not allow this caller that request.

*EAGAIN*
	A limit on connections, apps or processes has been reached.

*ENOENT*
	The target, or a directory that the request needs, is missing.

*ETIMEDOUT*
	The start took too long.

*E2BIG*
	The request is over 2 MiB, 65536 arguments or 32 descriptors.

# EXAMPLE

```
#include <stdio.h>
#include <zygote.h>

int main(void) {
    ZygoteClient *client;
    ZygoteRequest *request;
    ZygoteApp *app;

    if (zygote_client_new(NULL, &client) < 0 ||
        zygote_request_new((char *[]){"hello.so", NULL}, &request) < 0 ||
        zygote_request_set_stdio(request, 0, 1, 2) < 0)
        return 1;
    if (zygote_spawn(client, request, &app) < 0) {
        puts(zygote_client_get_error(client));
        return 1;
    }
    if (zygote_app_wait(app, ZYGOTE_FOREVER) != ZYGOTE_APP_EXITED)
        return 1;
    return zygote_app_get_status(app);
}
```

The source of the reference system_server shows an event loop.

# SEE ALSO

*zygote-python*(3), *zygote-run*(1), *zygotectl*(1), *zygote*(8)
