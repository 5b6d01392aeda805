/* Whether services will get cgroups, and their limits the controllers. */
#include "common/fs.h"
#include "common/launch/cgroup.h"
#include "common/parse.h"
#include "zygotectl/doctor/doctor.h"

#define WITHOUT "services are tracked without cgroups, and memory-max and tasks-max do not hold"

static void warn(Doctor *doctor, Sentence problem, Sentence remedy) {
    report_problem(&doctor->report, LEVEL_WARNING, problem, remedy);
}

static void require_controller(Doctor *doctor, const char *path, const char *name) {
    char controllers[256] = "";

    (void)file_read_short(AT_FDCWD, say("%s/cgroup.controllers", path).text, controllers,
                          sizeof(controllers));
    if (!strstr(controllers, name))
        warn(doctor, say("its limit does not hold, for %s lacks the %s controller", path, name),
             say("boot with systemd.unified_cgroup_hierarchy=1, and delegate that controller"));
}

static void check_controllers(Doctor *doctor, const char *path) {
    SERVICE_FOREACH(service, doctor) {
        doctor->report.service = service->name;
        if (service->memory_max != LIMIT_INFINITY)
            require_controller(doctor, path, "memory");
        if (service->tasks_max != LIMIT_INFINITY)
            require_controller(doctor, path, "pids");
    }
    doctor->report.service = NULL;
}

static void check_named(Doctor *doctor, const char *path) {
    if (doctor->is_image) {
        report_pass(&doctor->report, say("the configuration names %s", path));
        return;
    }
    if (!cgroup_is_v2(path))
        report_problem(&doctor->report, LEVEL_ERROR, say("%s is not a cgroup v2 directory", path),
                       say("create it, or correct supervisor.cgroup"));
    else if (access(path, W_OK) < 0)
        report_problem(&doctor->report, LEVEL_ERROR,
                       say("cannot use the cgroup %s: %s", path, strerror(errno)),
                       say("give it to the supervisor's user, on a writable mount"));
    else
        check_controllers(doctor, path);
    report_pass(&doctor->report, say("services get cgroups below %s", path));
}

static void check_unit(Doctor *doctor) {
    const char *value = unit_file_get(&doctor->unit, "Service.Delegate");
    bool delegates = value[0] != '\0'; /* as a list of controllers does */

    (void)parse_boolean(value, &delegates);
    if (!doctor->unit.path)
        warn(doctor, say("no cgroup is named, and no unit delegates one: " WITHOUT),
             say("install " UNIT_NAME ", or name a cgroup in supervisor.cgroup"));
    else if (!delegates)
        warn(doctor, say(UNIT_NAME " does not delegate its cgroup, so systemd may undo its limits"),
             say("set Delegate=yes"));
    else if (!doctor->is_image && !cgroup_is_v2(cgroup_mount_point()))
        warn(doctor, say("cgroup v2 is not mounted: " WITHOUT),
             say("boot with systemd.unified_cgroup_hierarchy=1"));
    else if (!doctor->is_image)
        check_controllers(doctor, cgroup_mount_point());
    report_pass(&doctor->report, say(UNIT_NAME " delegates its cgroup"));
}

void check_cgroups(Doctor *doctor) {
    const char *named = doctor->config->supervisor.cgroup;

    report_topic(&doctor->report, "cgroups", NULL);
    if (named && named[0] == '/')
        check_named(doctor, named);
    else
        check_unit(doctor);
}
