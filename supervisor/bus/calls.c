/* Calls that are not answered at once: because the caller must be identified, or wants to wait. */
#include "common/launch/accounts.h"
#include "supervisor/bus/internal.h"

#define CALLS_MAX 4096

typedef struct Caller {
    uid_t uid;
    gid_t gid;
    const gid_t *groups;
    size_t n_groups;
} Caller;

static void call_free(Call *call) {
    vector_remove(&call->connection->calls, call);
    sd_bus_slot_unref(call->asking);
    sd_bus_message_unref(call->message);
    free(call);
}

static bool may_control(const Host *host, const Caller *caller) {
    const char *group = policy_config(host_policy(host))->supervisor.control_group;
    gid_t gid;

    if (caller->uid == 0 || caller->uid == geteuid())
        return true;
    if (!group || account_find_group(group, &gid, NULL) < 0)
        return false;
    for (size_t i = 0; i < caller->n_groups; i++)
        if (caller->groups[i] == gid)
            return true;
    return caller->gid == gid;
}

static void answer_failure(Call *call, int code, const sd_bus_error *error) {
    (void)sd_bus_reply_method_errno(call->message, code, error);
    call_free(call);
}

static void run(Call *call, const Caller *caller) {
    AUTO_DONE(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
    int r;

    call->caller = caller->uid;
    if (may_control(call->host, caller))
        r = call->handler(call, &error);
    else
        r = sd_bus_error_set(&error, SD_BUS_ERROR_ACCESS_DENIED,
                             "permission denied: this needs root, or membership of the group that "
                             "supervisor.control-group names");
    if (r < 0)
        answer_failure(call, r, &error);
    else if (!call->check)
        call_free(call);
}

static int read_credential(sd_bus_message *reply, Caller *caller) {
    const char *key;
    size_t size;

    int r = sd_bus_message_read(reply, "s", &key);
    if (r < 0)
        return r;
    if (strcmp(key, "UnixUserID") == 0)
        return sd_bus_message_read(reply, "v", "u", &caller->uid);
    if (strcmp(key, "UnixGroupIDs") != 0)
        return sd_bus_message_skip(reply, "v");

    r = sd_bus_message_enter_container(reply, 'v', "au");
    if (r >= 0)
        r = sd_bus_message_read_array(reply, 'u', (const void **)&caller->groups, &size);
    if (r < 0)
        return r;
    caller->n_groups = size / sizeof(gid_t);
    return sd_bus_message_exit_container(reply);
}

/* Whatever goes wrong, the caller is left as nobody in particular. */
static int on_credentials(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    Caller caller = {ID_UNCHANGED, ID_UNCHANGED};

    int r = sd_bus_message_enter_container(reply, 'a', "{sv}");
    while (r > 0 && sd_bus_message_enter_container(reply, 'e', "sv") > 0) {
        r = read_credential(reply, &caller);
        if (r >= 0)
            r = sd_bus_message_exit_container(reply);
    }
    run(userdata, &caller);
    return 0;
}

/* On a direct connection these come from the socket, with no round trip. */
static void run_for_peer(Call *call) {
    const uint64_t wanted = SD_BUS_CREDS_EGID | SD_BUS_CREDS_SUPPLEMENTARY_GIDS;
    AUTO(sd_bus_creds_unref) sd_bus_creds *credentials = NULL;
    Caller caller = {call->connection->peer, ID_UNCHANGED};

    if (sd_bus_get_owner_creds(call->connection->wire, wanted, &credentials) >= 0) {
        (void)sd_bus_creds_get_egid(credentials, &caller.gid);
        int count = sd_bus_creds_get_supplementary_gids(credentials, &caller.groups);
        caller.n_groups = (size_t)MAX(count, 0);
    }
    run(call, &caller);
}

int call_is_done(Call *call, sd_bus_error *error) {
    return 1;
}

int call_if_allowed(sd_bus_message *message, CallHandler *handler) {
    Connection *connection = connection_of(message);

    if (connection->calls.count >= CALLS_MAX)
        return -ENOBUFS;
    Call *call = malloc(sizeof(*call));
    if (!call || vector_append(&connection->calls, call) < 0) {
        free(call);
        return -ENOMEM;
    }
    *call = (Call){connection, connection->bus->host, sd_bus_message_ref(message), handler};

    if (!connection->is_daemon) {
        run_for_peer(call);
        return 1;
    }
    /* sd_bus_query_sender_creds() would wait for the daemon, which may be frozen. */
    int r = sd_bus_call_method_async(connection->wire, &call->asking, "org.freedesktop.DBus",
                                     "/org/freedesktop/DBus", "org.freedesktop.DBus",
                                     "GetConnectionCredentials", on_credentials, call, "s",
                                     sd_bus_message_get_sender(message));
    if (r < 0)
        answer_failure(call, r, NULL);
    return 1;
}

void calls_check(Connection *connection) {
    for (size_t i = connection->calls.count; i-- > 0;) {
        AUTO_DONE(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
        Call *call = connection->calls.items[i];
        int r = call->check ? call->check(call, &error) : 0;

        if (r < 0)
            answer_failure(call, r, &error);
        else if (r > 0) {
            if (r != CALL_ANSWERED)
                (void)sd_bus_reply_method_return(call->message, NULL);
            call_free(call);
        }
    }
}

void calls_drop(Connection *connection) {
    while (connection->calls.count > 0)
        call_free(connection->calls.items[connection->calls.count - 1]);
    vector_done(&connection->calls);
}
