/* Whether each seccomp profile compiles, and can be loaded where it is meant to be. */
#include "common/launch/syscall-filter.h"
#include "zygotectl/doctor/doctor.h"

static void check_profile(Doctor *doctor, const ServiceConfig *service, const char *name,
                          const ServiceConfig *zygote) {
    Error error;

    if (!name)
        return;
    report_topic(&doctor->report, "seccomp", service->name);
    if (syscall_filter_prepare(name, NULL, &error) < 0)
        report_problem(&doctor->report, LEVEL_ERROR, say("%s", error.text),
                       say("correct that; see zygote-seccomp(5)"));
    else if (zygote && zygote_is_emulated(doctor, zygote))
        report_problem(&doctor->report, LEVEL_ERROR,
                       say("%s is emulated, so it cannot load the profile %s", zygote->name, name),
                       say("use a kernel that runs its ABI, or no profile"));
    report_pass(&doctor->report, say("the profile %s compiles", name));
}

void check_seccomp(Doctor *doctor) {
    SERVICE_FOREACH(service, doctor) {
        check_profile(doctor, service, service->seccomp, service->forked_by);
        check_profile(doctor, service, zygote_option(service, "--app-seccomp="), service);
    }
}
