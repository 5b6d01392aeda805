/*
 * libzygote: start apps from a zygote, and learn how they end. See libzygote(3).
 *
 * A function that can fail returns a negative errno. A client and its apps belong to one thread at
 * a time. None of their functions waits, except zygote_spawn() and zygote_app_wait().
 */
#ifndef ZYGOTE_H
#define ZYGOTE_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ZYGOTE_FOREVER UINT64_MAX

typedef struct ZygoteClient ZygoteClient;
typedef struct ZygoteRequest ZygoteRequest;
typedef struct ZygoteApp ZygoteApp;

/* A client of the zygotes in a supervisor's runtime directory. NULL is the default one. */
int zygote_client_new(const char *runtime_dir, ZygoteClient **ret);
/* A client of the one zygote at this path, or at this abstract name if it starts with "@". */
int zygote_client_new_for_socket(const char *address, ZygoteClient **ret);
/* Apps that have not been freed stay valid; those that had not ended become ZYGOTE_APP_LOST. */
void zygote_client_free(ZygoteClient *client);
/* How long a start may take. The default is a minute. */
void zygote_client_set_timeout(ZygoteClient *client, uint64_t usec);
/* Why the last zygote_start() or zygote_spawn() failed, for people. */
const char *zygote_client_get_error(const ZygoteClient *client);

/* For an event loop: when this descriptor is readable, call zygote_client_process(). */
int zygote_client_get_fd(const ZygoteClient *client);
int zygote_client_process(ZygoteClient *client);
/* An app whose state has changed since it was last returned from here, or NULL. Ask after
 * processing, and also after a call that starts an app or waits for one. */
ZygoteApp *zygote_client_next_changed(ZygoteClient *client);

enum {
    /* The app is killed when it or its client is freed, or the caller ends. */
    ZYGOTE_TIED = 1 << 0,
    /* SIGTSTP stops the app, as it does a shell's job. */
    ZYGOTE_JOB_CONTROL = 1 << 1,
    /* The app gets the caller's resource limits, scheduling, CPU affinity and I/O priority, as far
     * as its zygote allows. */
    ZYGOTE_INHERIT_LIMITS = 1 << 2,
    /* zygote_app_get_way() has an answer once the app has started. */
    ZYGOTE_REPORT_WAY = 1 << 3,
    /* The way is chosen, and then the app exits with status 0 instead of running its target. */
    ZYGOTE_DRY_RUN = 1 << 4,
};

/* argv is the target and its arguments, ending in NULL. Strings are copied, here and below. */
int zygote_request_new(char *const *argv, ZygoteRequest **ret);
void zygote_request_free(ZygoteRequest *request);
/* "64", "32", or one of Android's names. Without this the primary zygote is used. */
int zygote_request_set_abi(ZygoteRequest *request, const char *abi);
/* A zygote by the name of its service. */
int zygote_request_set_zygote(ZygoteRequest *request, const char *service);
int zygote_request_set_name(ZygoteRequest *request, const char *name);
int zygote_request_set_ids(ZygoteRequest *request, uid_t uid, gid_t gid);
int zygote_request_set_groups(ZygoteRequest *request, const gid_t *groups, size_t n_groups);
/* NAME=VALUE strings, ending in NULL, in place of the zygote's whole environment. */
int zygote_request_set_environment(ZygoteRequest *request, char *const *environment);
int zygote_request_set_directory(ZygoteRequest *request, const char *path);
int zygote_request_set_umask(ZygoteRequest *request, mode_t mask);
int zygote_request_set_flags(ZygoteRequest *request, unsigned flags);
/* Descriptors are borrowed: keep them open for as long as the request is used. */
int zygote_request_set_stdio(ZygoteRequest *request, int input, int output, int error);
/* One more descriptor, which the app finds under "number". It needs stdio to be set. */
int zygote_request_add_fd(ZygoteRequest *request, int fd, int number);
/* The working directory, which then needs no path that leads to it. This needs stdio too. */
int zygote_request_set_directory_fd(ZygoteRequest *request, int fd);
/* A controlling terminal that no session has yet, for one that the app leads. Set stdio first. */
int zygote_request_set_terminal(ZygoteRequest *request, int fd);
/* Any other option of a spawn in the protocol, such as "--seinfo=platform". */
int zygote_request_add_argument(ZygoteRequest *request, const char *argument);

typedef enum ZygoteAppState {
    ZYGOTE_APP_STARTING = 0,
    ZYGOTE_APP_RUNNING = 1,
    ZYGOTE_APP_STOPPED = 2, /* status: the signal */
    /* The rest are final. */
    ZYGOTE_APP_EXITED = 3,     /* status: the exit code */
    ZYGOTE_APP_KILLED = 4,     /* status: the signal */
    ZYGOTE_APP_FAILED = 5,     /* status: an errno; no zygote, a refusal, or a timeout */
    ZYGOTE_APP_UNRUNNABLE = 6, /* status: an errno, which is ENOENT if the target is missing */
    ZYGOTE_APP_LOST = 7,       /* status: ECONNRESET; the zygote went away */
} ZygoteAppState;

/* Whether an app has the benefit of its zygote's preload. Later releases may add to the end. */
typedef struct ZygoteWay {
    int preloaded;           /* it runs beside what was preloaded */
    int curable;             /* it does not, and the user could change that */
    const char *reason;      /* a word such as "shadowed" if it missed the preload, or else "" */
    const char *explanation; /* for people. It may quote any bytes. */
} ZygoteWay;

/* Begins a start. Its outcome is the app's next state. */
int zygote_start(ZygoteClient *client, const ZygoteRequest *request, ZygoteApp **ret);
/* The same, but waits until the app is specialised and its target is loaded. */
int zygote_spawn(ZygoteClient *client, const ZygoteRequest *request, ZygoteApp **ret);
/* A running app goes on, unless it is tied; one that is still starting is cancelled. */
void zygote_app_free(ZygoteApp *app);

ZygoteAppState zygote_app_get_state(const ZygoteApp *app);
int zygote_app_get_status(const ZygoteApp *app);
/* Why it failed, is unrunnable or was lost, for people. Otherwise "". */
const char *zygote_app_get_error(const ZygoteApp *app);
/* 0 until it has started. */
pid_t zygote_app_get_pid(const ZygoteApp *app);
/* Borrowed from the app. -EBADF if there is none. */
int zygote_app_get_pidfd(const ZygoteApp *app);
/* Borrowed from the app. NULL until it has started, and without ZYGOTE_REPORT_WAY. */
const ZygoteWay *zygote_app_get_way(const ZygoteApp *app);
void zygote_app_set_userdata(ZygoteApp *app, void *userdata);
void *zygote_app_get_userdata(const ZygoteApp *app);

/* Waits for a final state and returns it, or -ETIMEDOUT. */
int zygote_app_wait(ZygoteApp *app, uint64_t timeout_usec);
/* The zygote sends these, so they also reach an app that runs as another user. -EAGAIN while the
 * app is starting, and -ESRCH in a final state. */
int zygote_app_signal(ZygoteApp *app, int number);
int zygote_app_signal_group(ZygoteApp *app, int number);

/* For a service, under the supervisor or systemd. Each gives 1, or 0 if there is nobody to tell. */
int zygote_notify_ready(void);
int zygote_notify_watchdog(void);
/* In microseconds, or 0 if this process has no watchdog. Notify well within that time. */
uint64_t zygote_watchdog_timeout(void);

#ifdef __cplusplus
}
#endif

#endif
