#include "zygotectl/client.h"

#include <stdarg.h>

#include "common/bus-names.h"
#include "common/paths.h"
#include "common/text.h"
#include "common/unix-socket.h"
#include "zygotectl/bus-json.h"
#include "zygotectl/cli.h"

#define DEFAULT_TIMEOUT (25 * USEC_PER_SEC)

struct Client {
    sd_bus *wire;
    usec_t timeout;
    json_t *backlog; /* events that had happened before client_follow() */
    size_t backlog_at;
    uint64_t last_sequence;
};

int client_connect(const char *runtime_dir, Client **ret, Error *error) {
    auto_free char *path = must(text_format("%s/" RUNTIME_PRIVATE_BUS, runtime_dir));

    auto_close int fd = unix_socket_connect(path, SOCK_STREAM | SOCK_NONBLOCK);
    /* A supervisor that stops removes its socket. */
    if (fd == -ECONNREFUSED)
        return error_set(error, ECONNREFUSED,
                         "no supervisor is running in %s, and the last one did not stop cleanly; "
                         "the next one ends what is left of its services",
                         runtime_dir);
    if (fd == -ENOENT)
        return error_set(error, ECONNREFUSED,
                         "no supervisor is running in %s; start zygote-supervisor, or name its "
                         "directory with --runtime-dir",
                         runtime_dir);
    if (fd < 0)
        return error_errno(error, fd, "cannot connect to %s", path);

    AUTO(client_free) Client *client = must(calloc(1, sizeof(*client)));
    client->timeout = DEFAULT_TIMEOUT;
    must_succeed(sd_bus_new(&client->wire));
    must_succeed(sd_bus_set_fd(client->wire, fd, fd));
    take_fd(&fd);
    int r = sd_bus_start(client->wire);
    if (r < 0)
        return error_errno(error, r, "cannot speak to %s", path);
    *ret = TAKE(client);
    return 0;
}

void client_free(Client *client) {
    sd_bus_close_unref(client->wire);
    json_decref(client->backlog);
    free(client);
}

void client_set_timeout(Client *client, usec_t timeout) {
    client->timeout = timeout;
}

static int supervisor_has_gone(Error *error) {
    return error_set(error, ECONNRESET, "the supervisor has closed the connection");
}

static int explain(const sd_bus_error *failure, int code, Error *error) {
    if (sd_bus_error_has_names(failure, BUS_ERROR_BAD_CONFIGURATION, SD_BUS_ERROR_INVALID_ARGS))
        return error_set(error, EINVAL, "%s", failure->message);
    if (code == -ECONNRESET || code == -ENOTCONN || code == -EPIPE)
        return supervisor_has_gone(error);
    if (sd_bus_error_has_name(failure, SD_BUS_ERROR_UNKNOWN_METHOD))
        return error_set(error, ENOSYS,
                         "the supervisor is older than this zygotectl, and cannot do that until it "
                         "is restarted");
    if (code == -ETIMEDOUT)
        return error_set(error, code, "the supervisor does not answer; is it stopped?");
    return error_set(error, code, "%s", text_or(failure->message, strerror(-code)));
}

/* sd_bus_call() would wait for the handshake too, but far longer than its timeout. */
static int await_handshake(Client *client) {
    usec_t deadline = usec_add(usec_now(), client->timeout);

    while (sd_bus_is_ready(client->wire) <= 0) {
        int r = sd_bus_process(client->wire, NULL);
        if (r == 0)
            r = usec_now() < deadline ? sd_bus_wait(client->wire, usec_until(deadline))
                                      : -ETIMEDOUT;
        if (r < 0 && r != -EINTR)
            return r;
    }
    return 0;
}

static int begin_request(Client *client, const char *interface, const char *method,
                         sd_bus_message **ret, Error *error) {
    int r = sd_bus_message_new_method_call(client->wire, ret, NULL, BUS_PATH, interface, method);
    return r < 0 ? explain(&SD_BUS_ERROR_NULL, r, error) : 0;
}

static int bad_argument(Error *error) {
    return error_set(error, EINVAL, "an argument is not valid UTF-8");
}

static int send_request(Client *client, sd_bus_message *request, json_t **ret, Error *error) {
    AUTO_DONE(sd_bus_error_free) sd_bus_error failure = SD_BUS_ERROR_NULL;
    AUTO(sd_bus_message_unref) sd_bus_message *reply = NULL;

    int r = await_handshake(client);
    if (r >= 0)
        r = sd_bus_call(client->wire, request, client->timeout, &failure, &reply);
    if (r < 0)
        return explain(&failure, r, error);

    if (ret && !(*ret = bus_read_json(reply)))
        return error_set(error, EBADMSG, "the supervisor's answer to %s makes no sense",
                         sd_bus_message_get_member(request));
    return 0;
}

static int call(Client *client, const char *interface, const char *method, json_t **ret,
                Error *error, const char *types, va_list arguments) {
    AUTO(sd_bus_message_unref) sd_bus_message *request = NULL;

    int r = begin_request(client, interface, method, &request, error);
    if (r >= 0 && sd_bus_message_appendv(request, types, arguments) < 0)
        return bad_argument(error);
    return r < 0 ? r : send_request(client, request, ret, error);
}

int client_get_output(Client *client, char **names, uint64_t after, uint32_t at_most, bool wait,
                      json_t **ret, Error *error) {
    AUTO(sd_bus_message_unref) sd_bus_message *request = NULL;

    int r = begin_request(client, BUS_MANAGER, "GetOutput", &request, error);
    if (r >= 0 && (sd_bus_message_append_strv(request, names) < 0 ||
                   sd_bus_message_append(request, "tub", after, at_most, wait) < 0))
        return bad_argument(error);
    return r < 0 ? r : send_request(client, request, ret, error);
}

int client_call(Client *client, const char *method, json_t **ret, Error *error, const char *types,
                ...) {
    va_list arguments;
    va_start(arguments, types);
    int r = call(client, BUS_MANAGER, method, ret, error, types, arguments);
    va_end(arguments);
    return r;
}

static int call_standard(Client *client, const char *interface, const char *method, json_t **ret,
                         Error *error, const char *types, ...) {
    va_list arguments;
    va_start(arguments, types);
    int r = call(client, interface, method, ret, error, types, arguments);
    va_end(arguments);
    return r;
}

static int compare_index(const void *a, const void *b) {
    json_int_t left = json_number_at(*(json_t *const *)a, "index");
    json_int_t right = json_number_at(*(json_t *const *)b, "index");
    return (left > right) - (left < right);
}

static json_t *list_services(json_t *objects) {
    auto_free json_t **sorted = must(calloc(json_object_size(objects) + 1, sizeof(void *)));
    json_t *services = must(json_array());
    size_t count = 0;
    const char *path;
    json_t *interfaces;

    json_object_foreach(objects, path, interfaces) {
        json_t *service = json_object_get(interfaces, BUS_SERVICE);
        if (!service)
            continue;
        json_object_update(service, json_object_get(interfaces, BUS_ZYGOTE));
        sorted[count++] = service;
    }
    qsort(sorted, count, sizeof(void *), compare_index);
    for (size_t i = 0; i < count; i++) {
        json_object_del(sorted[i], "index");
        must_succeed(json_array_append(services, sorted[i]));
    }
    return services;
}

int client_status(Client *client, json_t **ret, Error *error) {
    AUTO(json_decref) json_t *status = NULL;
    AUTO(json_decref) json_t *objects = NULL;

    /* In this order, "booted" never comes with services as they were before it. */
    int r = call_standard(client, "org.freedesktop.DBus.Properties", "GetAll", &status, error, "s",
                          BUS_MANAGER);
    if (r >= 0)
        r = call_standard(client, "org.freedesktop.DBus.ObjectManager", "GetManagedObjects",
                          &objects, error, "");
    if (r < 0)
        return r;
    must_succeed(json_object_set_new(status, "services", list_services(objects)));
    *ret = TAKE(status);
    return 0;
}

json_t *status_find_service(const json_t *status, const char *name) {
    size_t index;
    json_t *service;

    json_array_foreach(json_object_get(status, "services"), index, service)
        if (text_equal(json_text_at(service, "name"), name))
            return service;
    return NULL;
}

int client_follow(Client *client, Error *error) {
    int r = client_call(client, "Subscribe", NULL, error, "");
    return r < 0 ? r : client_call(client, "GetEvents", &client->backlog, error, "t", (uint64_t)0);
}

static int next_message(Client *client, usec_t deadline, sd_bus_message **ret, Error *error) {
    for (;;) {
        int r = sd_bus_process(client->wire, ret);
        if (r >= 0 && *ret)
            return 1;
        if (r == 0 && usec_now() >= deadline)
            return 0;
        if (r == 0)
            r = sd_bus_wait(client->wire, usec_until(deadline));
        if (r < 0 && r != -EINTR)
            return supervisor_has_gone(error);
    }
}

int client_next_event(Client *client, usec_t timeout, json_t **ret, Error *error) {
    usec_t deadline = usec_add(usec_now(), timeout);

    for (;;) {
        AUTO(sd_bus_message_unref) sd_bus_message *message = NULL;
        AUTO(json_decref)
        json_t *event = json_incref(json_array_get(client->backlog, client->backlog_at));

        int r = event ? 1 : next_message(client, deadline, &message, error);
        if (r <= 0)
            return r;
        if (event)
            client->backlog_at++;
        else if (sd_bus_message_is_signal(message, BUS_MANAGER, "Event") > 0)
            event = bus_read_json(message);

        /* What happened between subscribing and asking comes twice. */
        uint64_t sequence = (uint64_t)json_number_at(event, "sequence");
        if (sequence > client->last_sequence) {
            client->last_sequence = sequence;
            *ret = TAKE(event);
            return 1;
        }
    }
}

int client_wait_for_news(Client *client, usec_t timeout, Error *error) {
    AUTO(sd_bus_message_unref) sd_bus_message *message = NULL;

    int r = next_message(client, usec_add(usec_now(), timeout), &message, error);
    /* The caller looks at the whole state, which answers all that has arrived. */
    while (r > 0 && sd_bus_process(client->wire, NULL) > 0)
        continue;
    return r;
}
