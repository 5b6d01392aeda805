#include "supervisor/host/systemd/obstacle.h"

#include "common/text.h"

#define SAY(field, ...) (void)snprintf(field, sizeof(field), __VA_ARGS__)

bool systemd_is_users(void) {
    return geteuid() != 0;
}

const char *systemd_flag(void) {
    return systemd_is_users() ? " --user" : "";
}

static const char *bus_name(void) {
    return systemd_is_users() ? "the user's bus" : "the system bus";
}

Obstacle obstacle_no_bus(const char *why) {
    Obstacle obstacle;

    SAY(obstacle.problem, "cannot reach systemd, for want of %s (%s)", bus_name(), why);
    SAY(obstacle.remedy, "run systemd and D-Bus, or give the service a 'command'");
    return obstacle;
}

Obstacle obstacle_no_systemd(const char *why) {
    Obstacle obstacle;

    SAY(obstacle.problem, "systemd does not answer on %s (%s)", bus_name(), why);
    SAY(obstacle.remedy, "boot with systemd, or give the service a 'command'");
    return obstacle;
}

Obstacle obstacle_not_loaded(const char *unit, const char *load_state) {
    Obstacle obstacle;

    if (text_equal(load_state, "masked")) {
        SAY(obstacle.problem, "%s is masked", unit);
        SAY(obstacle.remedy, "run 'systemctl%s unmask %s'", systemd_flag(), unit);
    } else if (text_equal(load_state, "not-found")) {
        SAY(obstacle.problem, "systemd has no unit %s", unit);
        SAY(obstacle.remedy, "install it, or correct the name");
    } else {
        SAY(obstacle.problem, "systemd cannot load %s (%s)", unit, load_state);
        SAY(obstacle.remedy, "see 'systemctl%s status %s'", systemd_flag(), unit);
    }
    return obstacle;
}

Obstacle obstacle_cycle(const char *unit, const char *through, const char *own_unit) {
    bool is_direct = text_equal(unit, through);
    Obstacle obstacle;

    SAY(obstacle.problem, "ordering cycle: %s is ordered after %s%s%s, whose boot waits for it",
        unit, own_unit, is_direct ? "" : " through ", is_direct ? "" : through);
    SAY(obstacle.remedy, "remove that After= or Before=, and order it with 'after' or 'requires'");
    return obstacle;
}

Obstacle obstacle_refused(const char *verb, const char *unit, const char *why) {
    Obstacle obstacle;

    SAY(obstacle.problem, "systemd refuses to %s %s (%s)", verb, unit, why);
    SAY(obstacle.remedy, "see 'systemctl%s status %s'", systemd_flag(), unit);
    return obstacle;
}

Obstacle obstacle_condition(const char *unit) {
    Obstacle obstacle;

    SAY(obstacle.problem, "a condition of %s is not met", unit);
    SAY(obstacle.remedy, "see 'systemctl%s status %s'", systemd_flag(), unit);
    return obstacle;
}
