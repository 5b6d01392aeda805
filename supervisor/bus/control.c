/* Starting, stopping and signalling, as methods of the manager and of each service. */
#include "common/text.h"
#include "supervisor/bus/internal.h"

static int check_stopped(Call *call, sd_bus_error *error) {
    return !call->service || service_status(call->service).state != STATE_STOPPING;
}

static int check_started(Call *call, sd_bus_error *error) {
    Error cause;

    if (!call->service)
        return sd_bus_error_set(error, BUS_ERROR_NO_SUCH_SERVICE,
                                "a reload has removed the service");
    ServiceStatus status = service_status(call->service);
    bool has_started = status.starts >= call->starts;
    bool is_down = status.state == STATE_STOPPED || status.state == STATE_FAILED ||
                   status.state == STATE_UNAVAILABLE;

    if (has_started && (status.state == STATE_RUNNING || status.succeeded))
        return 1;
    bool has_crashed = status.crashes != call->crashes && status.state == STATE_RESTARTING;
    if (!is_down && !has_crashed && !status.stranded)
        return 0;
    error_format(&cause, 0, "%s did not start: %s%s", status.config->name, status.reason,
                 is_down ? "" : "; the supervisor keeps trying");
    return error_to_bus(-ECANCELED, &cause, error);
}

typedef int Operation(Policy *policy, Service *service, Error *error);

static int operate(Call *call, Operation *operation, CallHandler *check, sd_bus_error *error) {
    Error cause;
    int wait;

    int r = call->service ? 0 : read_service(call->host, call->message, &call->service, error);
    if (r >= 0)
        r = sd_bus_message_read(call->message, "b", &wait);
    if (r < 0)
        return r;

    ServiceStatus before = service_status(call->service);
    bool keeps_its_process = operation == policy_start &&
                             (before.state == STATE_RUNNING || before.state == STATE_STARTING);
    call->starts = before.starts + !keeps_its_process;
    call->crashes = before.crashes;

    r = operation(host_policy(call->host), call->service, &cause);
    if (r < 0)
        return error_to_bus(r, &cause, error);
    call->check = wait ? check : call_is_done;
    return 0;
}

static int start(Call *call, sd_bus_error *error) {
    return operate(call, policy_start, check_started, error);
}

static int check_app_gone(Call *call, sd_bus_error *error) {
    const App *app = host_find_app(call->host, call->app);

    /* One that nobody has asked to end is a new one with the same pid. */
    return !app || app->end == APP_END_UNASKED;
}

static int stop(Call *call, sd_bus_error *error) {
    App *app;
    int wait;

    int r = read_service_or_app(call->host, call->message, &call->service, &app, error);
    if (r < 0)
        return r;
    if (!app)
        return operate(call, policy_stop, check_stopped, error);

    r = sd_bus_message_read(call->message, "b", &wait);
    if (r < 0)
        return r;
    call->app = app->tracked.process.pid;
    call->check = wait ? check_app_gone : call_is_done;
    return app_stop(app);
}

static int restart(Call *call, sd_bus_error *error) {
    return operate(call, policy_restart, check_started, error);
}

static int send_signal(Call *call, sd_bus_error *error) {
    int32_t number;
    App *app;

    int r = read_service_or_app(call->host, call->message, &call->service, &app, error);
    if (r >= 0)
        r = sd_bus_message_read(call->message, "i", &number);
    if (r < 0)
        return r;
    if (number < 1 || number >= NSIG)
        return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS, "%d is not a signal", number);

    Unit *unit = app ? NULL : service_userdata(call->service);
    r = app ? process_signal(&app->tracked.process, number) : unit_kill(unit, number);
    if (r >= 0)
        (app ? &app->clues : &unit->clues)->last_signal =
            (OperatorsSignal){number, call->caller, usec_now()};
    if (r == -ESRCH && app)
        return sd_bus_error_setf(error, BUS_ERROR_NOT_RUNNING, "%s has just ended", app->name);
    if (r == -ESRCH)
        return sd_bus_error_setf(error, BUS_ERROR_NOT_RUNNING, "%s has no process: it is %s",
                                 service_name(call->service),
                                 service_state_names[service_status(call->service).state]);
    return r < 0 ? r : sd_bus_reply_method_return(call->message, NULL);
}

int method_start(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return call_if_allowed(message, start);
}

int method_stop(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return call_if_allowed(message, stop);
}

int method_restart(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return call_if_allowed(message, restart);
}

int method_kill(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return call_if_allowed(message, send_signal);
}
