/* Whether systemd could run each service that is a unit. It is asked, unless this is an image. */
#include <glob.h>

#include "supervisor/host/systemd/follower.h"
#include "zygotectl/doctor/doctor.h"

#define ANSWER_TIMEOUT (30 * USEC_PER_SEC)

typedef struct Survey {
    Doctor *doctor;
    Systemd systemd;
} Survey;

static void survey_done(Survey *survey) {
    systemd_done(&survey->systemd);
    sd_event_unref(survey->systemd.event);
}

static void ignore_change(void *userdata, bool after_gap) {
}

static void ignore_obstacle(void *userdata, Request request, const Obstacle *obstacle) {
}

static Follower *ask_systemd(Systemd *systemd, const char *name) {
    static const FollowerHooks hooks = {ignore_change, .obstructed = ignore_obstacle};
    usec_t deadline = usec_now() + ANSWER_TIMEOUT;
    Follower *follower = NULL;

    if (!systemd->event)
        must_succeed(sd_event_new(&systemd->event));
    must_succeed(follower_new(systemd, name, &hooks, NULL, &follower));
    while (!follower->is_current && systemd->presence != PRESENCE_ABSENT && usec_now() < deadline)
        must_succeed(sd_event_run(systemd->event, USEC_PER_SEC));
    return follower;
}

/* A target comes after all that it wants. */
static void add_wanted(const char *target, StrvBuilder *names) {
    AUTO_DONE(globfree) glob_t found = {0};
    Sentence pattern = say("{/etc,/lib,/usr/lib}/systemd/system/%s.{wants,requires}/*", target);

    (void)glob(pattern.text, GLOB_BRACE, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++)
        strv_add(names, basename(found.gl_pathv[i]));
}

static void add_predecessors(Survey *survey, const char *name, StrvBuilder *names) {
    AUTO_DONE(unit_file_done) UnitFile file = {0};

    if (!survey->doctor->is_image) {
        AUTO(follower_free) Follower *follower = ask_systemd(&survey->systemd, name);
        strv_add_all(names, follower->properties.after);
        return;
    }
    unit_file_read(&file, name);
    auto_strv char **after = unit_file_get_list(&file, "Unit.After");
    strv_add_all(names, after);
    if (text_ends_with(name, ".target"))
        add_wanted(name, names);
}

/* The unit, among this one and those before it, that comes directly after the supervisor's. */
static char *find_link_to_supervisor(Survey *survey, const char *name) {
    auto_strv char **successors = unit_file_get_list(&survey->doctor->unit, "Unit.Before");
    AUTO_DONE(strv_builder_done) StrvBuilder queue = {0};

    strv_add(&queue, name);
    for (size_t i = 0; i < queue.count; i++) {
        AUTO_DONE(strv_builder_done) StrvBuilder earlier = {0};
        add_predecessors(survey, queue.items[i], &earlier);
        if (strv_contains(must_items(&earlier), UNIT_NAME) ||
            strv_contains(successors, queue.items[i]))
            return must(strdup(queue.items[i]));
        STRV_FOREACH(other, earlier.items)
            if (!strv_contains(must_items(&queue), other))
                strv_add(&queue, other);
    }
    return NULL;
}

static void report_faults(Report *report, const UnitFile *file) {
    STRV_FOREACH(fault, must_items(&file->faults))
        report_problem(report, LEVEL_WARNING, say("%s", fault),
                       say("correct that; see systemd.syntax(7)"));
}

static bool find_obstacle_in_files(Report *report, const char *name, Obstacle *ret) {
    AUTO_DONE(unit_file_done) UnitFile file = {0};
    Sentence script = say("/etc/init.d/%.*s", (int)(strrchr(name, '.') - name), name);

    unit_file_read(&file, name);
    report_faults(report, &file);
    if (access("/lib/systemd/systemd", F_OK) < 0 && access("/usr/lib/systemd/systemd", F_OK) < 0)
        *ret = obstacle_no_systemd("the image does not have it");
    else if (!system_bus_is_installed())
        *ret = obstacle_no_bus("the image does not have it");
    else if (file.is_masked)
        *ret = obstacle_not_loaded(name, "masked");
    else if (!file.path && access(script.text, F_OK) < 0)
        *ret = obstacle_not_loaded(name, "not-found");
    else
        return false;
    return true;
}

static bool find_obstacle(Survey *survey, const char *name, Obstacle *ret) {
    if (survey->doctor->is_image)
        return find_obstacle_in_files(&survey->doctor->report, name, ret);

    AUTO(follower_free) Follower *follower = ask_systemd(&survey->systemd, name);
    if (follower_find_obstacle(follower, ret))
        return true;
    *ret = obstacle_no_systemd("it says nothing of the unit");
    return !follower->is_current;
}

static void report_obstacle(Report *report, Level level, Obstacle obstacle) {
    report_problem(report, level, say("%s", obstacle.problem), say("%s", obstacle.remedy));
}

static void check_unit(Survey *survey, const char *name) {
    Report *report = &survey->doctor->report;
    Obstacle obstacle;

    if (find_obstacle(survey, name, &obstacle)) {
        report_obstacle(report, LEVEL_ERROR, obstacle);
        return;
    }
    /* Through another unit, the cycle only closes when that one is started too, as at boot. */
    auto_free char *through = find_link_to_supervisor(survey, name);
    if (through)
        report_obstacle(report, text_equal(through, name) ? LEVEL_ERROR : LEVEL_WARNING,
                        obstacle_cycle(name, through, UNIT_NAME));
    report_pass(report, say("%s is there, and does not wait for the supervisor", name));
}

void check_units(Doctor *doctor) {
    AUTO_DONE(survey_done) Survey survey = {doctor};

    report_topic(&doctor->report, "unit", NULL);
    report_faults(&doctor->report, &doctor->unit);
    SERVICE_FOREACH(service, doctor)
        if (service->unit) {
            report_topic(&doctor->report, "unit", service->name);
            check_unit(&survey, service->unit);
        }
}
