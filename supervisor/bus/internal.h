/* What the files of the bus offer each other. */
#pragma once

#include <systemd/sd-bus.h>

#include "common/bus-names.h"
#include "supervisor/bus/bus.h"

/* sd-bus's own check asks the daemon and waits, so every method opts out of it. */
#define FOR_ANYONE SD_BUS_VTABLE_UNPRIVILEGED
#define CHECKED_HERE SD_BUS_VTABLE_UNPRIVILEGED /* by call_if_allowed() */

typedef struct Connection {
    Bus *bus;
    sd_bus *wire;
    bool is_daemon;   /* otherwise a single peer on the private socket */
    uid_t peer;       /* for the latter */
    bool subscribed;  /* it gets signals */
    char *awaited;    /* from Watch(): it hears of this property, and of turning points */
    bool was_refused; /* our name, by the daemon */
    Vector calls;     /* of Call: those not answered yet */

    /* For a peer. */
    sd_event_source *socket;
    size_t unfinished; /* at most this much has been read of its next message */
    int last_step;     /* as from sd_bus_process() */
} Connection;

struct Bus {
    Host *host;
    Vector connections;
    BoundSocket listener;
    sd_event_source *listening;
    sd_event_source *listen_again;
    sd_id128_t id;

    char *daemon_address; /* or NULL */
    sd_event_source *reconnect;
    usec_t reconnect_delay;
    char *announced_status;
};

typedef struct Call Call;
/* Answers the call, or sets call->check. A failure is sent as the answer. */
typedef int CallHandler(Call *call, sd_bus_error *error);

struct Call {
    Connection *connection;
    Host *host;
    sd_bus_message *message;
    CallHandler *handler;
    sd_bus_slot *asking; /* the daemon, who the caller is */
    uid_t caller;

    /* Tried whenever the policy has settled: 0 goes on waiting, and positive is success. */
    CallHandler *check;
    Service *service; /* NULL once it has been removed */
    unsigned starts;
    unsigned crashes;
    pid_t app;          /* that it waits for */
    uint64_t last_line; /* of output: the newest that it has looked at */
};

/* From a check: it has sent the answer itself. */
#define CALL_ANSWERED 2

/* connections.c */
int connections_open(Bus *bus, Error *error);
/* For the method that is being called. */
Connection *connection_of(sd_bus_message *message);
void connections_close(Bus *bus);
/* Drops those that have ended or have stopped reading, and watches the rest. */
void connections_tend(Bus *bus);

/* peer.c */
int peer_start(Connection *connection);
/* After anything was sent or received. Fails if the connection is of no more use. */
int peer_watch(Connection *connection);

static inline bool is_stranger(uid_t uid) {
    return uid != 0 && uid != geteuid();
}

/* calls.c */
/* Runs the handler if the caller may control the supervisor, which may take a while to learn. */
int call_if_allowed(sd_bus_message *message, CallHandler *handler);
/* A check that waits only for the policy to have acted. */
int call_is_done(Call *call, sd_bus_error *error);
void calls_check(Connection *connection);
void calls_drop(Connection *connection);

/* manager.c */
int manager_export(Connection *connection);

/* control.c: methods of both the manager and a service */
int method_start(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_stop(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_restart(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_kill(sd_bus_message *message, void *userdata, sd_bus_error *error);

/* target.c */
/* What a name or a pid stands for: a service, or else apps. */
typedef struct Target {
    const char *word;
    pid_t pid; /* if the word is a number */
    Service *service;
    Vector apps;
} Target;

int target_find(Host *host, const char *word, Target *ret);
void target_done(Target *target);
int error_no_target(const Host *host, const char *word, sd_bus_error *error);
/* These take it from the object's path, or, for the manager, from the message. */
int read_service(Host *host, sd_bus_message *message, Service **ret, sd_bus_error *error);
/* One of the two is set, and the other NULL. A name that several apps have is refused. */
int read_service_or_app(Host *host, sd_bus_message *message, Service **ret_service, App **ret_app,
                        sd_bus_error *error);

/* output.c */
int method_get_logs(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_get_last_lines(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_get_output(sd_bus_message *message, void *userdata, sd_bus_error *error);

/* crashes.c */
int method_list_crashes(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_get_crash(sd_bus_message *message, void *userdata, sd_bus_error *error);
int append_last_boot(sd_bus_message *message, const Host *host);

/* service.c */
int services_export(Connection *connection);
int service_path(const Service *service, char **ret);
Service *service_at_path(const Host *host, const char *path);

/* append.c. D-Bus takes only valid UTF-8, so text is escaped on its way in. */
int append_text(sd_bus_message *message, const char *text);
/* The items of an as. */
int append_texts(sd_bus_message *message, char *const *texts);
/* One entry of an a{sv}, whose value is an as. */
int append_texts_entry(sd_bus_message *message, const char *key, char *const *texts);
/* The entries of an a{sv}, from a crash record. "core_dumped" becomes CoreDumped. */
int append_fields(sd_bus_message *message, json_t *object);
/* The entries of an a{ss}. */
int append_properties(sd_bus_message *message, const Properties *properties);
int append_record(sd_bus_message *message, const Record *record);
/* A reply that is one array, whose items "fill" appends. */
typedef int ArrayFiller(sd_bus_message *reply, const void *argument);
int reply_with_array(sd_bus_message *call, const char *item_type, ArrayFiller *fill,
                     const void *argument);
/* For a failure in the project's convention. */
int error_to_bus(int code, const Error *cause, sd_bus_error *error);
