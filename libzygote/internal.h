/*
 * A client has a session with each zygote that it has used. A session carries one start at a time,
 * and in between, the news of every app that it started.
 */
#pragma once

#include <sys/queue.h>

#include "common/error.h"
#include "common/strv.h"
#include "common/unix-socket.h"
#include "common/usec.h"
#include "libzygote/wire.h"
#include "libzygote/zygote.h"

typedef struct Session Session;
typedef TAILQ_HEAD(AppQueue, ZygoteApp) AppQueue;

struct ZygoteRequest {
    char **argv;
    char *abi;
    char *zygote;
    StrvBuilder options;
    char **environment_options;
    unsigned flags;
    bool has_stdio;
    int fds[WIRE_REQUEST_FDS_MAX];
    size_t n_extra_fds;
    /* Among fds, or NULL. */
    int *directory_fd;
    int *terminal_fd;
};

struct ZygoteApp {
    ZygoteClient *client; /* NULL once that is freed */
    TAILQ_ENTRY(ZygoteApp) in_client;
    Session *session; /* NULL in a final state */
    TAILQ_ENTRY(ZygoteApp) in_session;
    bool changed;
    TAILQ_ENTRY(ZygoteApp) in_changed;

    ZygoteAppState state;
    int status;
    char *error;
    pid_t pid;
    int pidfd;
    bool tied;
    void *userdata;
    ZygoteWay way;
    char *way_text; /* which its strings are parts of; NULL while it is unknown */

    /* While it is starting. */
    Buffer request;
    ReceivedFds fds;
    char **addresses; /* of the zygotes that may serve it */
    size_t n_tried;
    int failure; /* the errno, and the reason, to give if none of them is left */
    char *failure_reason;
    unsigned n_resent;
    usec_t deadline;
};

struct Session {
    ZygoteClient *client;
    SLIST_ENTRY(Session) in_client;
    char *address;
    int fd;
    uint32_t events; /* that the client's epoll watches for */
    Buffer input;
    ReceivedFds input_fds;
    Buffer output;
    bool awaits_answer;
    ZygoteApp *asking; /* whose request that is; NULL if it has been cancelled */
    bool fds_unsent;
    AppQueue waiting;
    AppQueue running;
};

struct ZygoteClient {
    char *runtime_dir;
    char *address; /* instead of a runtime directory */
    usec_t timeout;
    int epoll_fd;
    int timer_fd;
    usec_t timer_deadline;
    SLIST_HEAD(, Session) sessions;
    AppQueue apps;
    AppQueue changed;
    Error error;
};

int request_encode(const ZygoteRequest *request, Buffer *buffer);

/* The addresses of the zygotes that may serve the request, at least one, in the order of trying. */
int route_request(const ZygoteClient *client, const ZygoteRequest *request, char ***ret,
                  Error *error);

/* Makes the client's descriptor readable no later than this. */
void client_wake_at(ZygoteClient *client, usec_t deadline);
/* Waits for something to happen, and processes it. */
int client_wait(ZygoteClient *client, usec_t deadline);

/* The last zygote could not take the app, for this reason. Queues it at the next, or fails it. */
void app_try_next(ZygoteApp *app, int code, const char *reason);
void app_set_state(ZygoteApp *app, ZygoteAppState state, int status, const char *reason);
void app_set_way(ZygoteApp *app, const Record *record);

/* The client's session with that zygote, made if need be. NULL when out of memory. */
Session *session_get(ZygoteClient *client, const char *address);
/* Its apps become lost. */
void session_free(Session *session);
void session_add(Session *session, ZygoteApp *app);
/* Takes the app out of its session, if it has one. A start that is under way is cancelled. */
void session_remove(ZygoteApp *app);
int session_signal(Session *session, pid_t pid, int number, bool group);
/* Reads and writes what it can. */
void session_process(Session *session);
/* Fails the starts that are overdue, and tries again to connect. */
void session_tick(Session *session, usec_t now);
