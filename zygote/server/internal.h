/*
 * One thread and one loop, which waits for no client and no child.
 *
 * A connection's request is checked, and becomes an order for a child: a parked one, or else a new
 * one. The child specialises itself and reports over its link, and only then is the client
 * answered. Once it runs, the zygote holds no descriptor for it, so that a fork costs the same
 * however many apps there are. A child is signalled by pid, which is safe until it is reaped.
 */
#pragma once

#include <sys/queue.h>

#include "common/control/channel.h"
#include "common/process.h"
#include "common/unix-socket.h"
#include "zygote/protocol/framer.h"
#include "zygote/server/access.h"
#include "zygote/server/copy.h"
#include "zygote/server/file-watch.h"
#include "zygote/server/init.h"
#include "zygote/server/loop.h"

#define CHILD_BUCKETS 1024
#define SLOW_REASONS_MAX 32

typedef struct Server Server;
typedef struct Connection Connection;
typedef struct Child Child;
typedef struct Spare Spare;
typedef TAILQ_HEAD(ChildQueue, Child) ChildQueue;

/* What one uid makes the zygote hold. */
typedef struct User {
    LIST_ENTRY(User) in_server;
    uid_t uid;
    unsigned n_connections;
    unsigned n_children;
    unsigned n_starts; /* of those, the ones that are not running yet */
    size_t n_bytes;    /* of unfinished requests and unread replies */
} User;

typedef struct Listener {
    Server *server;
    Watch watch;
    bool is_pool_socket;
} Listener;

struct Connection {
    Server *server;
    Watch watch;
    Peer peer;
    User *user;
    bool is_pool_socket;
    TAILQ_ENTRY(Connection) in_server;
    bool has_input; /* as of its place in that list */

    Buffer input;
    Framer framer;
    ReceivedFds request_fds;
    ReceivedFds later_fds; /* they came with the last byte read, and belong to its request */
    Buffer output;
    int output_fd; /* goes with the next bytes sent */
    size_t n_bytes_charged;
    bool is_held;   /* a whole request waits until the one before is answered */
    bool has_ended; /* nothing more is read */
    bool is_broken; /* nothing more is written */

    Child *starting;
    LIST_HEAD(, Child) apps;
};

typedef enum ChildStage {
    STAGE_PARKED,
    STAGE_SPARE,
    STAGE_SPECIALISING,
    STAGE_EXECUTING,
    STAGE_WRAPPED,
    STAGE_RUNNING,
    STAGE_DISCARDED, /* it has failed or is unwanted, and only waits to be reaped */
} ChildStage;

/* What became of a start. */
typedef struct Outcome {
    RecordKind kind;
    int code;
    const char *reason;
} Outcome;

/* How the one who asked for a child hears of it. A status is waitpid()'s. */
typedef struct ChildHandlers {
    void (*settled)(Child *child, const Outcome *outcome);
    void (*ended)(Child *child, int status); /* it has been reaped */
    /* These may be NULL. */
    void (*stopped_or_continued)(Child *child, int status);
    void (*taken)(Child *child); /* a service has read its order, so its pid is final */
    void (*chose_way)(Child *child, const Report *report);
} ChildHandlers;

struct Child {
    Server *server;
    pid_t pid;
    ChildStage stage;
    LIST_ENTRY(Child) in_bucket;
    ChildQueue *queue; /* the pool, the starts that can time out, or NULL */
    TAILQ_ENTRY(Child) in_queue;
    Watch link;
    int far_end; /* of the link: kept until it reports, so that an order outlives a parked child */
    bool was_parked; /* and so another may take its order, if it dies with that unread */
    usec_t deadline;
    Process inner; /* the app inside a wrapper */
    const ChildHandlers *handlers;
    char *name;
    bool has_chosen_way;

    /* For a service. */
    uint64_t spawn_id;

    /* For an app. */
    Connection *connection; /* NULL once that has closed */
    LIST_ENTRY(Child) in_connection;
    User *user;
    uid_t uid;
    bool counts_as_start;
    pid_t requester;
    Mark requester_mark;
    int output_fd;
    bool extended;
    bool tied;
    bool reports_way;
    bool is_dry_run;
};

typedef struct Pool {
    ChildQueue parked;
    unsigned n_parked;
    unsigned n_reported; /* to the supervisor */
    unsigned size;
    usec_t setback; /* grows while parked children die, or cannot be forked */
    usec_t last_loss;
    usec_t last_spawn;
    pid_t youngest; /* the child of that spawn */
    bool is_in_burst;
    Timer *refill;
} Pool;

typedef struct Spares {
    TAILQ_HEAD(, Spare) all;
    unsigned n_reported; /* to the supervisor, of those that wait */
    Timer *timer;
} Spares;

typedef struct Survey {
    FileWatch watch;
    bool is_wanted;
    bool is_under_way;
    usec_t earliest; /* for the next one */
    Timer *timer;
} Survey;

typedef struct Reaper {
    Timer *sweep;
    usec_t last_sweep;
    Timer *tidy;
    pid_t *untidy; /* those whose cgroups were not yet empty */
    size_t n_untidy;
    size_t untidy_capacity;
} Reaper;

typedef struct SlowStarts {
    char reason[WAY_REASON_MAX + 1];
    uint64_t count;
} SlowStarts;

struct Server {
    Heritage *heritage;
    Init init;
    Access access;
    Loop loop;
    Watch signals;
    bool has_preloaded;
    Copy copy;
    bool shares_preload; /* with a copy or a parent zygote, so it must not clean up after that */
    bool is_held_back;   /* a copy has forked it, and the supervisor has yet to take it over */
    bool is_finished;
    int exit_status;

    Listener listeners[2];
    Timer *resume_accepting;
    LIST_HEAD(, User) users;
    unsigned n_connections;               /* of peers that are not trusted */
    unsigned n_starts;                    /* likewise */
    TAILQ_HEAD(, Connection) connections; /* those that hold input come first */
    usec_t complaints_since;
    unsigned n_complaints;

    Channel control;
    Watch control_watch;
    Message *service_request; /* the one that is being handled, or NULL */

    LIST_HEAD(, Child) children[CHILD_BUCKETS];
    size_t n_children;
    ChildQueue starting;
    Timer *start_timeout;
    Reaper reaper;
    Pool pool;
    Spares spares;
    SlowStarts slow_starts[SLOW_REASONS_MAX];
    Survey survey;
};

/* server.c */
/* 1 if it has preloaded now, 0 if before. A failure also finishes the server. */
int server_preload(Server *server, Error *error);
void server_finish(Server *server, int exit_status);
/* Logs what a client can cause, but only so often. */
void server_complain(Server *server, const char *format, ...) PRINTF(2, 3);
/* In a new child or copy, which must not see what clients and the supervisor have asked for. */
void server_wipe_requests(Server *server);
/* In a child zygote: serves that socket, and exits. */
_Noreturn void server_become_child_zygote(Heritage *heritage, int socket_fd);

/* listener.c */
int listeners_start(Server *server, Error *error);
/* A start holds a link and an output, until the app runs. */
#define DESCRIPTORS_PER_START 2
/* However low the limit on descriptors is, half of them stay for root and the supervisor. */
bool server_can_spare(const Server *server, unsigned n_descriptors);
/* Frees the user once it holds nothing. */
void user_release(User *user);

/* connection.c */
/* Takes over the descriptor, the peer and one of the user's connections, if it succeeds. */
int connection_open(Listener *listener, int fd, Peer *peer, User *user, Error *error);
/* Sends what it can of the output now, and the rest when there is room. */
void connection_flush(Connection *connection);
void connections_wipe(Server *server);
void connections_close(Server *server);

/* commands.c */
void command_run(Connection *connection, const Request *request);

/* replies.c: a reply that cannot be made or sent breaks the connection. */
void reply_number(Connection *connection, int32_t value);
void reply_text(Connection *connection, const char *text);
void reply_pid(Connection *connection, pid_t pid, bool is_wrapped);
void reply_record(Connection *connection, const Record *record);
/* Also for a request that makes no sense. */
void reply_refuse_spawn(Connection *connection, bool extended, const Outcome *outcome);
/* For any other request, whose client reads only a number. */
void reply_refuse_command(Connection *connection, int32_t value, const char *reason);

/* apps.c */
void app_spawn(Connection *connection, const Request *request);
void app_signal(Connection *connection, pid_t pid, int number);
void apps_disconnect(Connection *connection);

/* children.c */
Child *child_find(Server *server, pid_t pid);
/* Forks a child that waits for an order. */
int child_park(Server *server, Birth birth, Error *error);
/* Hands the order to a child. Its handlers are called later, from the loop. */
int child_start(Server *server, const Order *order, const ChildHandlers *handlers, Child **ret,
                Error *error);
/* Forks a child for a recipe. Its reports go to spares_take_report(). */
int child_start_spare(Server *server, const Order *recipe, Child **ret, Error *error);
/* To the child, or its process group if it has one by now. */
void child_signal(const Child *child, int number, bool group);
/* Kills it, and tells nobody. */
void child_discard(Child *child);
void child_stopped_or_continued(Child *child, int status);
/* It has ended, and its pid is still its own. */
void child_exited(Child *child, int status);
void child_reaped(Child *child, int status);
void children_init(Server *server);

/* reaper.c */
void reaper_init(Server *server);
/* For SIGCHLD, which names one child and may stand for several. */
void reaper_notice(Server *server, pid_t pid);
/* Kills every child, and waits a little for them. */
void reaper_finish(Server *server);

/* pool.c */
void pool_init(Server *server);
void pool_fill_soon(Server *server);
void pool_resize(Server *server, unsigned size);
/* Replaces the parked children, whose heritage is out of date. */
void pool_rebuild(Server *server);
void pool_note_spawn(Server *server, pid_t pid);
/* A parked child has died. */
void pool_note_loss(Server *server);

/* spares.c */
void spares_init(Server *server);
/* Returns the child that waits for this order, or NULL, and puts the news in the order. If it gives
 * a wish, spare_follow() must say which child got the order, or NULL if none did. */
Child *spares_offer(Server *server, Order *order, Spare **ret_wish);
void spare_follow(Spare *wish, Child *child);
void spares_grant_wish(Child *child);
/* The child's start is over. */
void spares_drop_wish(Child *child);
/* The report is NULL if the link is broken. */
void spares_take_report(Child *child, const Report *report);
/* For any child that has been reaped. */
void spares_note_end(Child *child, int status);
void spares_clear(Server *server);
void spares_wipe(Server *server);

/* survey.c */
void survey_init(Server *server);
/* After the preload and before the copy is made, which must hold the inotify descriptor too: the
 * last process to close that waits for the kernel, and the zygote's exit is to be quick. */
void survey_open(Server *server);
void survey_soon(Server *server);
/* For an order whose request has been read: the number of the last survey, or 0 if it is stale. */
uint64_t survey_that_stands(Server *server);

/* ways.c */
/* Takes the text of a REPORT_WAY. The service is NULL for an app. */
void ways_note(Server *server, const char *service, const char *report);

/* control.c: each does nothing without a supervisor. */
int control_start(Server *server, int fd, Error *error);
/* As the zygote ends: takes in whether its copy is still there. */
void control_hear_last_words(Server *server);
int control_send(Server *server, Message message);
void control_send_fact(Server *server, const char *name, const char *value);
void control_send_exit(Child *child, int status);
