/* Whether the supervisor has the capabilities that its services take. */
#include "common/launch/capabilities.h"
#include "common/launch/accounts.h"
#include "common/launch/profile-names.h"
#include "zygotectl/doctor/doctor.h"

typedef struct Privileges {
    Doctor *doctor;
    uid_t uid;
    uint64_t of_process; /* this one's, which stands in for the supervisor */
    uint64_t of_unit;
} Privileges;

static void require(const Privileges *held, Level level, uint64_t mask, const char *purpose) {
    Report *report = &held->doctor->report;

    if (mask & ~held->of_unit)
        report_problem(report, level,
                       say("%s takes %s, which " UNIT_NAME " withholds", purpose,
                           capabilities_format(mask & ~held->of_unit).text),
                       say("add that to CapabilityBoundingSet= in a drop-in"));
    else if (mask & ~held->of_process)
        report_problem(report, level,
                       say("%s takes %s, which this process lacks", purpose,
                           capabilities_format(mask & ~held->of_process).text),
                       say("%s", held->uid == 0 ? "grant that to the container, or do without"
                                                : "run the supervisor, and the doctor, as root"));
}

static bool is_someone_else(const Privileges *held, const char *user) {
    uid_t uid;
    return user && (account_find_user(user, &uid, NULL, NULL) < 0 || uid != held->uid);
}

static bool raises_hard_limit(const Attributes *attributes) {
    struct rlimit own;

    for (int resource = 0; resource < RLIM_NLIMITS; resource++)
        if (attributes->limits[resource].set && getrlimit(resource, &own) == 0 &&
            attributes->limits[resource].hard > own.rlim_max)
            return true;
    return false;
}

static void check_attributes(const Privileges *held, const Attributes *attributes) {
    if (attributes->set_capabilities)
        require(held, LEVEL_WARNING, attributes->capabilities, "its list of capabilities");
    if (attributes->nice.set && attributes->nice.value < 0)
        require(held, LEVEL_ERROR, CAPABILITY(CAP_SYS_NICE), "a negative nice");
    if (attributes->oom_score_adjust.set && attributes->oom_score_adjust.value < 0)
        require(held, LEVEL_WARNING, CAPABILITY(CAP_SYS_RESOURCE), "a negative oom-score-adjust");
    if (!held->doctor->is_image && raises_hard_limit(attributes))
        require(held, LEVEL_ERROR, CAPABILITY(CAP_SYS_RESOURCE), "raising a hard rlimit");
}

static void check_service(const Privileges *held, const ServiceConfig *service) {
    const uint64_t set_ids = CAPABILITY(CAP_SETUID) | CAPABILITY(CAP_SETGID);

    if (is_someone_else(held, service->user))
        require(held, LEVEL_ERROR, set_ids | CAPABILITY(CAP_KILL), "running as another user");
    for (size_t i = 0; i < service->n_sockets; i++)
        if (is_someone_else(held, service->sockets[i].user))
            require(held, LEVEL_ERROR, CAPABILITY(CAP_CHOWN), "giving a socket to another user");
    if (service->zygote && held->uid == 0)
        require(held, LEVEL_WARNING, set_ids | CAPABILITY(CAP_SETPCAP), "confining apps");
    if (zygote_option(service, "--storage="))
        require(held, LEVEL_WARNING, CAPABILITY(CAP_SYS_ADMIN), "mounting storage for apps");
    check_attributes(held, &service->attributes);
}

void check_capabilities(Doctor *doctor) {
    Privileges held = {doctor, 0, UINT64_MAX, unit_file_capability_bounds(&doctor->unit)};
    Capabilities own = {0};

    if (!doctor->is_image) {
        (void)capabilities_get(&own);
        held.of_process = own.effective;
        held.uid = geteuid();
    }
    report_topic(&doctor->report, "capabilities", NULL);
    SERVICE_FOREACH(service, doctor) {
        doctor->report.service = service->name;
        check_service(&held, service);
    }
    doctor->report.service = NULL;
    report_pass(&doctor->report, say("nothing that the services take is withheld"));
}
