/* Carries out the actions of the policy. */
#include "common/text.h"
#include "supervisor/host/internal.h"
#include "supervisor/host/kinds/kinds.h"
#include "supervisor/host/kinds/warm.h"
#include "supervisor/host/unit/evidence.h"

/* How long an exit waits for the state directory to be written, and for systemd to take a stop. */
#define SAVE_GRACE (10 * USEC_PER_SEC)

static Tally *tally_of(Host *host, const Unit *unit) {
    return unit->is_done ? &host->done : &host->in_state[unit->state];
}

static void count_in(Host *host, Unit *unit) {
    Tally *tally = tally_of(host, unit);

    tally->count++;
    LIST_INSERT_HEAD(&tally->units, unit, in_tally);
}

static void count_out(Host *host, Unit *unit) {
    tally_of(host, unit)->count--;
    LIST_REMOVE(unit, in_tally);
}

static void add_unit(Host *host, Service *service) {
    /* A service without a unit, which is small, could be neither started nor shown. */
    if (unit_new(&host->site, service) < 0) {
        log_error("out of memory");
        abort();
    }
    count_in(host, service_userdata(service));
    host->observer->unit_added(service_userdata(service), host->observer->userdata);
}

static void remove_unit(Host *host, Unit *unit) {
    count_out(host, unit);
    host->observer->unit_removed(unit, host->observer->userdata);
    unit_free(unit);
}

static void change_state(Host *host, Unit *unit, ServiceState state) {
    count_out(host, unit);
    unit->state = state;
    unit->is_done = unit->has_succeeded && (state == STATE_STOPPED || state == STATE_RESTARTING);
    count_in(host, unit);
    if (state == STATE_STARTING)
        unit_begin_run(unit);
    /* Nobody is coming to answer, so clients should fail rather than wait. */
    if (state == STATE_STOPPED || state == STATE_FAILED || state == STATE_UNAVAILABLE)
        unit_close_sockets(unit);
    unit_announce(unit);
}

static void spread_property(Host *host, const char *name, const char *value) {
    if (zygote_link_wants_property(name))
        VECTOR_FOREACH(Service, service, policy_services(host->policy))
            if (service_userdata(service))
                zygote_link_send_property(((Unit *)service_userdata(service))->zygote, name, value);
    host->observer->property_set(name, value, host->observer->userdata);
}

static void act_on_unit(Host *host, Unit *unit, const Action *action) {
    switch (action->kind) {
    case ACTION_SPAWN:
        unit_start(unit, kind_of(unit));
        break;
    case ACTION_SIGNAL:
        unit_signal(unit, action->signal);
        break;
    case ACTION_CLEAR:
        unit_clear(unit, action->signal);
        break;
    case ACTION_LET_GO:
        unit_let_go(unit);
        break;
    case ACTION_STOP_COMMAND:
        job_cancel(&host->jobs, unit, HELPER_PROBE);
        unit->kind->stop_command(unit);
        break;
    case ACTION_PROBE:
        unit->kind->probe(unit);
        break;
    case ACTION_END_PROBE:
        job_cancel(&host->jobs, unit, HELPER_PROBE);
        break;
    case ACTION_DROP_COPY:
        warm_drop_copy(unit);
        break;
    case ACTION_PING:
        zygote_link_ping(unit->zygote);
        break;
    case ACTION_EVIDENCE:
        evidence_collect(unit);
        break;
    case ACTION_STATE:
        change_state(host, unit, action->state);
        break;
    case ACTION_ENDED:
        unit->has_succeeded = action->end == END_DONE;
        break;
    case ACTION_REASON:
        unit_announce(unit);
        break;
    case ACTION_REMOVED:
        remove_unit(host, unit);
        break;
    default:
        break;
    }
}

static void dispatch_action(Host *host, const Action *action) {
    post_mortem_act(host, action);
    report_action(host, action);

    switch (action->kind) {
    case ACTION_ADDED:
        add_unit(host, action->service);
        break;
    case ACTION_COMMAND:
        host->run_command(host, action);
        break;
    case ACTION_INTERRUPT:
        job_signal(&host->jobs, host, action->id, action->signal);
        break;
    case ACTION_SAVE:
        saver_save(&host->saver);
        break;
    case ACTION_REBOOT:
        reboot_once_saved(host, action->text);
        break;
    case ACTION_PROPERTY:
        spread_property(host, action->name, action->text);
        break;
    case ACTION_BOOTED:
        report_status(host);
        upward_announce(&host->upward, ANNOUNCE_READY);
        break;
    case ACTION_SHUTDOWN:
        (void)text_replace(&host->shutdown_reason, action->text);
        /* Or the unit's TimeoutStopSec= would cut the services' graces short. */
        host->upward.time_to_stop =
            usec_add(policy_config(host->policy)->supervisor.shutdown_timeout, 2 * SAVE_GRACE);
        upward_announce(&host->upward, ANNOUNCE_STOPPING);
        break;
    case ACTION_EXIT:
        crash_store_note_stop(&host->crashes, host->shutdown_reason);
        host->exit_status = action->status;
        host->exit_deadline = host->now + SAVE_GRACE;
        break;
    default:
        if (action->service)
            act_on_unit(host, service_userdata(action->service), action);
    }
}

void host_settle(Host *host) {
    do {
        for (const Action *action; (action = policy_next_action(host->policy));)
            dispatch_action(host, action);
    } while (families_step(&host->processes) || kinds_tend(&host->site));

    crash_store_flush(&host->crashes);
    report_status(host);
    host->observer->settled(host->observer->userdata);
    (void)watch_move(host->policy_timer,
                     MIN(policy_next_deadline(host->policy), host->exit_deadline));
}
