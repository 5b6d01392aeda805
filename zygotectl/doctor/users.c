/* Whether the users and groups that the configuration names exist, and can be changed to. */
#include "common/fs.h"
#include "common/launch/accounts.h"
#include "supervisor/config/loader/load.h"
#include "zygotectl/doctor/doctor.h"

/* A container's user namespace often has only the first 65536 ids. */
static bool is_mapped(const char *map_path, uint32_t id) {
    char map[16384];

    if (file_read_short(AT_FDCWD, map_path, map, sizeof(map)) < 0)
        return true;
    for (char *at = map; at[strspn(at, " \n")] != '\0';) {
        uint64_t first = strtoull(at, &at, 10);
        (void)strtoull(at, &at, 10);
        if (id - first < strtoull(at, &at, 10))
            return true;
    }
    return false;
}

static void check_mapping(Doctor *doctor, Level level, const char *kind, uint32_t id) {
    if (!doctor->is_image && !is_mapped(say("/proc/self/%s_map", kind).text, id))
        report_problem(&doctor->report, level, say("this user namespace has no %s %u", kind, id),
                       say("give the container a wider range of ids, or use a lower one"));
}

static void report_absence(Doctor *doctor, Level level, const char *kind, const char *name) {
    Sentence problem = say("the %s %s does not exist", kind, name);

    if (text_equal(name, SYSTEM_ACCOUNT))
        report_problem(&doctor->report, level, problem,
                       say("run systemd-sysusers%s", doctor->is_image ? " --root=DIR" : ""));
    else
        report_problem(&doctor->report, level, problem,
                       say("create it with %sadd --system, or give a number", kind));
}

static void check_user(Doctor *doctor, Level level, const char *name) {
    uid_t uid;

    if (name && account_find_user(name, &uid, NULL, NULL) < 0)
        report_absence(doctor, level, "user", name);
    else if (name)
        check_mapping(doctor, level, "uid", uid);
}

static void check_group(Doctor *doctor, Level level, const char *name) {
    gid_t gid;

    if (name && account_find_group(name, &gid, NULL) < 0)
        report_absence(doctor, level, "group", name);
    else if (name)
        check_mapping(doctor, level, "gid", gid);
}

/* USER=FIRST-LAST. The zygote starts without it, but that user's apps do not. */
static void check_grant(Doctor *doctor, const char *grant) {
    auto_free char *user = must(strdup(grant));
    char *ids = user;
    IdRange range;

    check_user(doctor, LEVEL_WARNING, strsep(&ids, "="));
    if (ids && parse_id_range(ids, &range) >= 0)
        check_mapping(doctor, LEVEL_WARNING, "uid", range.last);
}

static void check_service(Doctor *doctor, const ServiceConfig *service) {
    check_user(doctor, LEVEL_ERROR, service->user);
    check_group(doctor, LEVEL_ERROR, service->group);
    STRV_FOREACH(group, service->groups)
        check_group(doctor, LEVEL_ERROR, group);
    for (size_t i = 0; i < service->n_sockets; i++) {
        check_user(doctor, LEVEL_ERROR, service->sockets[i].user);
        check_group(doctor, LEVEL_ERROR, service->sockets[i].group);
    }
    STRV_FOREACH(option, service->zygote ? service->zygote->options : NULL)
        if (text_after(option, "--allow-ids="))
            check_grant(doctor, text_after(option, "--allow-ids="));
}

void check_users(Doctor *doctor) {
    report_topic(&doctor->report, "users", NULL);
    check_group(doctor, LEVEL_WARNING, doctor->config->supervisor.control_group);
    SERVICE_FOREACH(service, doctor) {
        doctor->report.service = service->name;
        check_service(doctor, service);
    }
    doctor->report.service = NULL;
    report_pass(&doctor->report, say("every user and group exists"));
}
