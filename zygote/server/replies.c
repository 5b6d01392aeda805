/* The forms that a reply takes: Android's, and the records of an extended request. */
#include "zygote/server/internal.h"

static void send_added(Connection *connection, int result_of_adding) {
    if (result_of_adding < 0)
        connection->is_broken = true;
    connection_flush(connection);
}

void reply_number(Connection *connection, int32_t value) {
    send_added(connection, wire_append_int32(&connection->output, value));
}

void reply_text(Connection *connection, const char *text) {
    int r = wire_append_int32(&connection->output, (int32_t)strlen(text));
    send_added(connection, r < 0 ? r : buffer_append(&connection->output, text, strlen(text)));
}

void reply_pid(Connection *connection, pid_t pid, bool is_wrapped) {
    int r = wire_append_int32(&connection->output, pid);
    if (r >= 0 && !connection->is_pool_socket)
        r = buffer_append(&connection->output, &(char){is_wrapped}, 1);
    send_added(connection, r);
}

void reply_record(Connection *connection, const Record *record) {
    send_added(connection, wire_append_record(&connection->output, record));
}

/* Android's client cannot be told why. */
static void log_refusal(Connection *connection, const char *reason) {
    server_complain(connection->server, "a request of pid %d failed: %s", connection->peer.pid,
                    reason);
}

void reply_refuse_command(Connection *connection, int32_t value, const char *reason) {
    log_refusal(connection, reason);
    reply_number(connection, value);
}

void reply_refuse_spawn(Connection *connection, bool extended, const Outcome *outcome) {
    if (extended) {
        reply_record(connection, &(Record){-1, outcome->kind, outcome->code, outcome->reason,
                                           strlen(outcome->reason)});
        return;
    }
    log_refusal(connection, outcome->reason);
    reply_pid(connection, -1, false);
}
