#include "zygotectl/policy-testing/world/conduct.h"

Conduct conduct_begin(const Role *role, usec_t now) {
    const Behaviour *behaviour = &role->behaviour;
    usec_t started =
        usec_add(now, role->starts_warm ? behaviour->warm_start_time : behaviour->start_time);
    Conduct conduct = {
        .ready_at = behaviour->never_ready ? USEC_INFINITY : started,
        .ends_at = usec_add(started, behaviour->crash_after),
        .status.code = behaviour->status,
    };

    if (role->oneshot && behaviour->crash_after == USEC_INFINITY) {
        conduct.ends_at = conduct.ready_at;
        conduct.status.code = 0;
    }
    return conduct;
}

static void end_by(Conduct *conduct, usec_t time, ExitStatus status) {
    conduct->ready_at = USEC_INFINITY;
    if (time >= conduct->ends_at)
        return;
    conduct->ends_at = time;
    conduct->status = status;
}

void conduct_exit(Conduct *conduct, int status, usec_t now) {
    end_by(conduct, now, (ExitStatus){.code = status});
}

usec_t role_time_to_die(const Role *role, int signal_number) {
    bool is_graceful = signal_number == role->stop_signal && signal_number != SIGKILL;

    if (role->behaviour.on_signal[signal_number].kind == REACTION_IGNORE)
        return USEC_INFINITY;
    return is_graceful ? role->behaviour.stop_time : 0;
}

void conduct_signal(Conduct *conduct, const Role *role, int number, usec_t now) {
    Reaction reaction = role->behaviour.on_signal[number];

    if (reaction.kind != REACTION_IGNORE)
        end_by(conduct, usec_add(now, role_time_to_die(role, number)),
               reaction.kind == REACTION_EXIT ? (ExitStatus){.code = reaction.status}
                                              : (ExitStatus){.signal = number});
}

Role role_of_child(const Role *role) {
    Behaviour behaviour = BEHAVIOUR_HEALTHY;

    behaviour.never_ready = true;
    behaviour.stop_time = role->behaviour.child_stop_time;
    return (Role){behaviour, .stop_signal = role->stop_signal};
}
