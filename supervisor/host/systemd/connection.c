#include "supervisor/host/systemd/connection.h"

#include "common/text.h"
#include "supervisor/host/base/watch.h"

#define DAEMON_NAME "org.freedesktop.DBus"
#define LOCAL_NAME DAEMON_NAME ".Local"
#define OWNER_MATCH                                                       \
    "type='signal',sender='" DAEMON_NAME "',interface='" DAEMON_NAME "'," \
    "member='NameOwnerChanged',arg0='" SYSTEMD_NAME "'"

/* How long a systemd that is silent, or has just gone, is waited for. */
#define PATIENCE (10 * USEC_PER_SEC)
#define RETRY_MIN (50 * USEC_PER_MSEC)
#define RETRY_MAX (5 * USEC_PER_SEC)

static void announce(Systemd *systemd, Presence presence) {
    SystemdListener *listener;

    systemd->presence = presence;
    if (presence != PRESENCE_AWAITED)
        watch_end(&systemd->patience);
    LIST_FOREACH(listener, &systemd->listeners, link)
        listener->changed(listener);
}

static int on_patience_over(sd_event_source *source, usec_t time, void *userdata) {
    announce(userdata, PRESENCE_ABSENT);
    return 0;
}

static void await(Systemd *systemd) {
    (void)watch_time(systemd->event, usec_now() + PATIENCE, on_patience_over, systemd,
                     &systemd->patience);
    announce(systemd, PRESENCE_AWAITED);
}

static void lose(Systemd *systemd, Obstacle why) {
    systemd->absence = why;
    free(TAKE(systemd->owner));
    if (systemd->presence == PRESENCE_THERE)
        await(systemd);
    else if (systemd->presence == PRESENCE_AWAITED && !systemd->was_there)
        announce(systemd, PRESENCE_ABSENT);
}

static int on_retry(sd_event_source *source, usec_t time, void *userdata);

static void retry_later(Systemd *systemd) {
    if (systemd->retry)
        return;
    systemd->retry_delay = MIN(MAX(systemd->retry_delay * 2, RETRY_MIN), RETRY_MAX);
    (void)watch_time(systemd->event, usec_now() + systemd->retry_delay, on_retry, systemd,
                     &systemd->retry);
}

void systemd_check(Systemd *systemd, int result) {
    if (result < 0)
        retry_later(systemd);
}

void systemd_call(Systemd *systemd, sd_bus_slot **slot, sd_bus_message_handler_t handler,
                  void *userdata, const char *method, const char *types, ...) {
    va_list arguments;

    if (slot)
        slot_end(slot);
    va_start(arguments, types);
    int r = sd_bus_call_method_asyncv(systemd->bus, slot, SYSTEMD_NAME, SYSTEMD_PATH,
                                      SYSTEMD_MANAGER, method, handler, userdata, types, arguments);
    va_end(arguments);
    systemd_check(systemd, r);
}

bool systemd_is_sender(const Systemd *systemd, sd_bus_message *message) {
    return systemd->owner && text_equal(sd_bus_message_get_sender(message), systemd->owner);
}

static bool went_unanswered(const sd_bus_error *error) {
    return sd_bus_error_has_names(error, SD_BUS_ERROR_NO_REPLY, SD_BUS_ERROR_TIMEOUT,
                                  SD_BUS_ERROR_DISCONNECTED, DAEMON_NAME ".Error.TimedOut");
}

bool systemd_missed_call(Systemd *systemd, sd_bus_message *reply) {
    const sd_bus_error *error = sd_bus_message_get_error(reply);

    if (!went_unanswered(error) && !sd_bus_error_has_names(error, SD_BUS_ERROR_SERVICE_UNKNOWN,
                                                           SD_BUS_ERROR_NAME_HAS_NO_OWNER))
        return false;
    lose(systemd, obstacle_no_systemd(text_or(error->message, error->name)));
    retry_later(systemd);
    return true;
}

static int on_subscribed(sd_bus_message *reply, void *userdata, sd_bus_error *unused) {
    const sd_bus_error *error = sd_bus_message_get_error(reply);
    Systemd *systemd = userdata;

    if (error && !sd_bus_error_has_name(error, SYSTEMD_NAME ".AlreadySubscribed")) {
        if (!systemd_missed_call(systemd, reply))
            lose(systemd, obstacle_no_systemd(text_or(error->message, error->name)));
        return 0;
    }
    systemd_check(systemd, text_replace(&systemd->owner, sd_bus_message_get_sender(reply)));
    systemd->was_there = true;
    systemd->retry_delay = 0;
    announce(systemd, PRESENCE_THERE);
    return 0;
}

static void greet(Systemd *systemd) {
    systemd_call(systemd, &systemd->greeting, on_subscribed, systemd, "Subscribe", "");
}

static int on_owner_changed(sd_bus_message *message, void *userdata, sd_bus_error *unused) {
    Systemd *systemd = userdata;
    const char *owner;

    if (!text_equal(sd_bus_message_get_sender(message), DAEMON_NAME) ||
        sd_bus_message_read(message, "sss", NULL, NULL, &owner) < 0)
        return 0;
    if (owner[0] == '\0')
        lose(systemd, obstacle_no_systemd("it has left"));
    else
        greet(systemd);
    return 0;
}

static int on_reloading(sd_bus_message *message, void *userdata, sd_bus_error *unused) {
    int has_begun;

    if (systemd_is_sender(userdata, message) &&
        sd_bus_message_read(message, "b", &has_begun) >= 0 && !has_begun)
        announce(userdata, PRESENCE_THERE);
    return 0;
}

static int on_disconnected(sd_bus_message *message, void *userdata, sd_bus_error *unused) {
    lose(userdata, obstacle_no_bus("it has closed the connection"));
    retry_later(userdata);
    return 0;
}

static int open_bus(Systemd *systemd) {
    int r =
        systemd_is_users() ? sd_bus_open_user(&systemd->bus) : sd_bus_open_system(&systemd->bus);
    if (r >= 0)
        r = sd_bus_attach_event(systemd->bus, systemd->event, SD_EVENT_PRIORITY_NORMAL);
    if (r >= 0)
        r = sd_bus_match_signal_async(systemd->bus, NULL, LOCAL_NAME, NULL, LOCAL_NAME,
                                      "Disconnected", on_disconnected, NULL, systemd);
    if (r >= 0)
        r = sd_bus_add_match_async(systemd->bus, NULL, OWNER_MATCH, on_owner_changed, NULL,
                                   systemd);
    if (r >= 0)
        r = sd_bus_match_signal_async(systemd->bus, NULL, SYSTEMD_NAME, SYSTEMD_PATH,
                                      SYSTEMD_MANAGER, "Reloading", on_reloading, NULL, systemd);
    return r;
}

static void close_bus(Systemd *systemd) {
    watch_end(&systemd->retry);
    slot_end(&systemd->greeting);
    systemd->bus = sd_bus_close_unref(systemd->bus);
}

static void connect_anew(Systemd *systemd) {
    close_bus(systemd);
    int r = open_bus(systemd);
    if (r >= 0) {
        greet(systemd);
        return;
    }
    lose(systemd, obstacle_no_bus(r == -ENOMEDIUM ? "XDG_RUNTIME_DIR is not set" : strerror(-r)));
    retry_later(systemd);
}

static int on_retry(sd_event_source *source, usec_t time, void *userdata) {
    Systemd *systemd = userdata;

    if (systemd->presence == PRESENCE_THERE)
        lose(systemd, obstacle_no_systemd("a call has failed"));
    connect_anew(systemd);
    return 0;
}

void systemd_listen(Systemd *systemd, SystemdListener *listener) {
    if (!systemd->bus && !systemd->retry) {
        systemd->absence = obstacle_no_systemd("it is silent");
        await(systemd);
        connect_anew(systemd);
    }
    LIST_INSERT_HEAD(&systemd->listeners, listener, link);
}

bool systemd_holds_exit(const Systemd *systemd) {
    const SystemdListener *listener;

    LIST_FOREACH(listener, &systemd->listeners, link)
        if (listener->holds_exit && systemd->presence == PRESENCE_THERE)
            return true;
    return false;
}

void systemd_done(Systemd *systemd) {
    close_bus(systemd);
    watch_end(&systemd->patience);
    free(TAKE(systemd->owner));
}
