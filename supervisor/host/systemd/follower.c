#include "supervisor/host/systemd/follower.h"

#include <signal.h>

#define PROPERTIES "org.freedesktop.DBus.Properties"

static Request end_request(Follower *follower) {
    Request request = follower->request;

    deadlock_search_end(&follower->deadlock);
    follower->request = REQUEST_NONE;
    follower->job = 0;
    follower->listener.holds_exit = false;
    return request;
}

static void finish(Follower *follower, const char *result) {
    follower->hooks->finished(follower->userdata, end_request(follower), result);
}

static void give_up(Follower *follower, Obstacle obstacle) {
    follower->hooks->obstructed(follower->userdata, end_request(follower), &obstacle);
}

static bool has_succeeded(Follower *follower, sd_bus_message *reply) {
    const sd_bus_error *error = sd_bus_message_get_error(reply);

    if (error && !systemd_missed_call(follower->systemd, reply))
        give_up(follower, obstacle_refused(follower->request == REQUEST_STOP ? "stop" : "start",
                                           follower->name, text_or(error->message, error->name)));
    return !error;
}

static void await_job(Follower *follower) {
    deadlock_search_begin(&follower->deadlock, follower->job, follower->name);
}

static int on_job_made(sd_bus_message *reply, void *userdata, sd_bus_error *unused) {
    Follower *follower = userdata;
    const char *path;

    if (!has_succeeded(follower, reply) || sd_bus_message_read(reply, "o", &path) < 0)
        return 0;
    follower->job = (uint32_t)strtoul(strrchr(path, '/') + 1, NULL, 10);
    follower->listener.holds_exit = false;
    await_job(follower);
    return 0;
}

static int on_job_removed(sd_bus_message *message, void *userdata, sd_bus_error *unused) {
    Follower *follower = userdata;
    const char *result;
    uint32_t job;

    if (systemd_is_sender(follower->systemd, message) &&
        sd_bus_message_rewind(message, true) >= 0 &&
        sd_bus_message_read(message, "uoss", &job, NULL, NULL, &result) > 0 && job == follower->job)
        finish(follower, result);
    return 0;
}

/* A start stays queued, and runs once the supervisor is ready. A stop cannot wait for that. */
static void on_deadlock(void *userdata, const char *through, const char *own_unit) {
    Follower *follower = userdata;
    Obstacle cycle = obstacle_cycle(follower->name, through, own_unit);

    if (follower->request == REQUEST_START)
        follower->hooks->obstructed(follower->userdata, REQUEST_START, &cycle);
    else
        systemd_call(follower->systemd, NULL, NULL, NULL, "StopUnit", "ss", follower->name,
                     "ignore-dependencies");
}

static void make_job(Follower *follower, const char *method) {
    systemd_call(follower->systemd, &follower->call, on_job_made, follower, method, "ss",
                 follower->name, "replace");
}

bool follower_find_obstacle(const Follower *follower, Obstacle *ret) {
    const char *load_state = text_or(follower->properties.load_state, "unknown");

    if (follower->systemd->presence == PRESENCE_ABSENT)
        *ret = follower->systemd->absence;
    else if (follower->is_current && !text_equal(load_state, "loaded"))
        *ret = obstacle_not_loaded(follower->name, load_state);
    else
        return false;
    return true;
}

static void start(Follower *follower) {
    Obstacle obstacle;

    if (unit_is_up(&follower->properties) && follower->properties.job == 0)
        finish(follower, "done");
    else if (follower_find_obstacle(follower, &obstacle))
        give_up(follower, obstacle);
    else {
        /* This clears systemd's start limit too, so that only the supervisor's counts. */
        systemd_call(follower->systemd, NULL, NULL, NULL, "ResetFailedUnit", "s", follower->name);
        make_job(follower, "StartUnit");
    }
}

static void pursue_request(Follower *follower) {
    const UnitProperties *properties = &follower->properties;

    if (follower->job != 0 && follower->job == properties->job)
        await_job(follower);
    else if (follower->job != 0)
        finish(follower, unit_has_failed(properties) ? "failed" : "done");
    else if (follower->request == REQUEST_START)
        start(follower);
    else if (follower->request == REQUEST_STOP && unit_is_down(properties) &&
             properties->job == 0 && !unit_awaits_restart(properties))
        finish(follower, "done");
    else if (follower->request == REQUEST_STOP)
        make_job(follower, "StopUnit");
}

/* systemd sends a service's own properties first, so the unit's complete a state. */
static int on_changed(sd_bus_message *message, void *userdata, sd_bus_error *unused) {
    Follower *follower = userdata;
    const char *interface;

    if (follower->is_current && systemd_is_sender(follower->systemd, message) &&
        sd_bus_message_read(message, "s", &interface) > 0 &&
        unit_properties_read(&follower->properties, message) >= 0 &&
        text_equal(interface, SYSTEMD_NAME ".Unit"))
        follower->hooks->changed(follower->userdata, false);
    return 0;
}

static int on_properties(sd_bus_message *reply, void *userdata, sd_bus_error *unused) {
    Follower *follower = userdata;
    sd_id128_t invocation = follower->properties.invocation;
    bool after_gap = !follower->is_current;
    int owed_signal = follower->owed_signal;

    if (!has_succeeded(follower, reply))
        return 0;
    int r = unit_properties_read(&follower->properties, reply);
    systemd_check(follower->systemd, r);
    if (r < 0)
        return 0;
    follower->is_current = true;
    follower->owed_signal = 0;
    if (owed_signal && sd_id128_equal(invocation, follower->properties.invocation))
        follower_kill(follower, owed_signal);
    follower->hooks->changed(follower->userdata, after_gap);
    pursue_request(follower);
    return 0;
}

/* The new match is in place before the old one goes, so that no signal falls between them. */
static int match(Follower *follower, sd_bus_slot **slot, const char *path, const char *interface,
                 const char *member, sd_bus_message_handler_t handler) {
    sd_bus_slot *old = TAKE(*slot);

    int r = sd_bus_match_signal_async(follower->systemd->bus, slot, SYSTEMD_NAME, path, interface,
                                      member, handler, NULL, follower);
    slot_end(&old);
    return r;
}

static int on_loaded(sd_bus_message *reply, void *userdata, sd_bus_error *unused) {
    Follower *follower = userdata;
    const char *path;

    if (!has_succeeded(follower, reply))
        return 0;
    int r = sd_bus_message_read(reply, "o", &path);
    if (r >= 0)
        r = match(follower, &follower->changes, path, PROPERTIES, "PropertiesChanged", on_changed);
    if (r >= 0)
        r = match(follower, &follower->removals, SYSTEMD_PATH, SYSTEMD_MANAGER, "JobRemoved",
                  on_job_removed);
    slot_end(&follower->call);
    /* Those of all interfaces, so that they are of one moment. */
    if (r >= 0)
        r = sd_bus_call_method_async(follower->systemd->bus, &follower->call, SYSTEMD_NAME, path,
                                     PROPERTIES, "GetAll", on_properties, follower, "s", "");
    systemd_check(follower->systemd, r);
    return 0;
}

static void hang_up(Follower *follower) {
    follower->is_current = false;
    slot_end(&follower->call);
    slot_end(&follower->changes);
    slot_end(&follower->removals);
    deadlock_search_end(&follower->deadlock);
}

/* By name each time, since a mask or an alias may have come or gone. */
static void catch_up(SystemdListener *listener) {
    Follower *follower = (Follower *)listener;
    Systemd *systemd = follower->systemd;

    if (systemd->presence == PRESENCE_THERE) {
        systemd_call(systemd, &follower->call, on_loaded, follower, "LoadUnit", "s",
                     follower->name);
        return;
    }
    hang_up(follower);
    if (systemd->presence == PRESENCE_ABSENT && follower->request == REQUEST_START)
        give_up(follower, systemd->absence);
    else if (systemd->presence == PRESENCE_ABSENT && follower->request == REQUEST_STOP)
        follower->hooks->obstructed(follower->userdata, REQUEST_STOP, &systemd->absence);
}

void follower_request(Follower *follower, Request request) {
    end_request(follower);
    follower->request = request;
    follower->listener.holds_exit = request == REQUEST_STOP;
    catch_up(&follower->listener);
}

void follower_kill(Follower *follower, int number) {
    if (follower->is_current)
        systemd_call(follower->systemd, NULL, NULL, NULL, "KillUnit", "ssi", follower->name,
                     number == SIGKILL ? "all" : "main", number);
    else if (number != SIGCONT)
        follower->owed_signal = number;
}

int follower_new(Systemd *systemd, const char *name, const FollowerHooks *hooks, void *userdata,
                 Follower **ret) {
    auto_free char *copy = strdup(name);
    Follower *follower = copy ? malloc(sizeof(*follower)) : NULL;
    if (!follower)
        return -ENOMEM;
    *follower = (Follower){
        .listener.changed = catch_up,
        .systemd = systemd,
        .name = TAKE(copy),
        .hooks = hooks,
        .userdata = userdata,
        .deadlock = {systemd, on_deadlock, follower},
    };
    systemd_listen(systemd, &follower->listener);
    catch_up(&follower->listener);
    *ret = follower;
    return 0;
}

void follower_free(Follower *follower) {
    LIST_REMOVE(&follower->listener, link);
    hang_up(follower);
    unit_properties_done(&follower->properties);
    free(follower->name);
    free(follower);
}
