/* One entry of services. */
#include <signal.h>

#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/names.h"
#include "supervisor/config/sections/sections.h"

static int read_reference(YamlReader *reader, const YamlNode *node, const YamlField *field,
                          void *slot) {
    Reference *reference = slot;
    reference->location = node->location;
    return yaml_read_name(reader, node, field, &reference->name);
}

static int read_references(YamlReader *reader, const YamlNode *node, const YamlField *field,
                           void *slot) {
    return yaml_read_array(reader, node, field, read_reference, sizeof(Reference), slot, NULL);
}

static int read_oneshot(YamlReader *reader, const YamlNode *node, const YamlField *field,
                        void *slot) {
    ServiceConfig *service = slot;
    int r = yaml_read_boolean(reader, node, field, &service->oneshot);

    if (r >= 0 && service->oneshot) {
        service->ready = READY_EXITED;
        service->start_timeout = USEC_INFINITY;
        service->restart.when = RESTART_NEVER;
    }
    return r;
}

static int read_zygote_service(YamlReader *reader, const YamlNode *node, const YamlField *field,
                               void *slot) {
    ServiceConfig *service = slot;
    if (yaml_is_null(node))
        return 0;

    service->ready = READY_NOTIFY;
    service->watchdog = 60 * USEC_PER_SEC;
    return read_zygote(reader, node, field, &service->zygote);
}

static int read_stop_timeout(YamlReader *reader, const YamlNode *node, const YamlField *field,
                             void *slot) {
    ServiceConfig *service = slot;

    service->stop_timeout_location = node->location;
    return yaml_read_duration(reader, node, field, &service->stop_timeout);
}

static const char *const readiness_names[] = {
    [READY_STARTED] = "started",
    [READY_NOTIFY] = "notify",
    [READY_PROBE] = "probe",
    [READY_EXITED] = "exited",
    NULL,
};

#define SLOT(name) offsetof(ServiceDraft, config.name)
#define WHOLE offsetof(ServiceDraft, config)

static const YamlField service_fields[] = {
    /* These go first, because they change the defaults of others. */
    {"oneshot", read_oneshot, WHOLE},
    {"zygote", read_zygote_service, WHOLE},
    {"unit", read_unit, WHOLE},

    {"description", yaml_read_text, SLOT(description)},
    {"class", yaml_read_names, SLOT(classes)},
    {"disabled", yaml_read_boolean, SLOT(disabled)},
    {"forked-by", read_reference, offsetof(ServiceDraft, forked_by)},
    {"requires", read_references, offsetof(ServiceDraft, requirements)},
    {"after", read_references, offsetof(ServiceDraft, after)},

    {"ready", yaml_read_choice, SLOT(ready), readiness_names},
    {"watchdog", read_timeout, SLOT(watchdog)},
    {"start-timeout", read_timeout, SLOT(start_timeout)},
    {"run-timeout", read_timeout, SLOT(run_timeout)},
    {"stop-signal", yaml_read_signal, SLOT(stop_signal)},
    {"stop-timeout", read_stop_timeout, WHOLE},
    {"stop-command", read_words, SLOT(stop_command)},
    {"probe", read_probe, SLOT(probe)},
    {"before-start", read_commands, SLOT(before_start)},
    {"restart", read_restart, SLOT(restart)},
    {"on-restart", read_commands, SLOT(on_restart)},
    {"sets", read_sets, SLOT(sets)},

    {"command", read_words, SLOT(command)},
    {"environment", read_environment, SLOT(environment)},
    {"directory", read_absolute_path, SLOT(directory)},
    {"sockets", read_sockets, WHOLE},
    {"user", yaml_read_name, SLOT(user)},
    {"group", yaml_read_name, SLOT(group)},
    {"groups", yaml_read_names, SLOT(groups)},
    {"account-groups", yaml_read_boolean, SLOT(account_groups)},
    {"capabilities", read_capabilities, SLOT(attributes)},
    {"no-new-privileges", yaml_read_boolean, SLOT(attributes.no_new_privileges)},
    {"rlimits", read_rlimits, SLOT(attributes.limits)},
    {"nice", read_optional_int, SLOT(attributes.nice), .min = -20, .max = 19},
    {"io-priority", read_io_priority, SLOT(attributes.io_priority)},
    {"oom-score-adjust", read_optional_int, SLOT(attributes.oom_score_adjust), .min = -1000,
     .max = 1000},
    {"umask", read_umask, SLOT(attributes.umask)},
    {"seccomp", read_seccomp, SLOT(seccomp)},
    {"selinux-label", yaml_read_name, SLOT(selinux_label)},
    {"writepid", read_absolute_paths, SLOT(writepid)},
    {"memory-max", read_cgroup_limit, SLOT(memory_max)},
    {"tasks-max", read_cgroup_limit, SLOT(tasks_max)},
    {0},
};

static int finish_zygote(YamlReader *reader, const YamlNode *node, ServiceDraft *draft) {
    ServiceConfig *service = &draft->config;

    if (service->command)
        return yaml_fail(reader, yaml_get(node, "command"),
                         "a zygote has no 'command'; 'executable' in its section names a program");
    if (draft->forked_by.name)
        return error_at(reader->error, draft->forked_by.location,
                        "a zygote cannot be forked by another");
    if (service->ready != READY_NOTIFY)
        return yaml_fail(reader, yaml_get(node, "ready"),
                         "a zygote always says when it is ready; remove 'ready'");
    int r = zygote_name_meant_variables(reader, node, service);
    return r < 0 ? r : zygote_choose_socket(reader, yaml_get(node, "zygote"), service);
}

static int check_readiness(YamlReader *reader, const YamlNode *node, const ServiceConfig *service) {
    if (service->ready == READY_EXITED && !service->oneshot)
        return yaml_fail(reader, yaml_get(node, "ready"), "'ready: exited' needs 'oneshot: true'");
    if (service->ready == READY_PROBE && !service->probe)
        return yaml_fail(reader, yaml_get(node, "ready"), "'ready: probe' needs a 'probe'");
    if (service->ready == READY_EXITED && service->probe)
        return yaml_fail(reader, yaml_get(node, "probe"),
                         "a one-shot is never ready while it runs, so it would never be probed; "
                         "give 'ready', or use 'run-timeout'");
    return 0;
}

int service_read(YamlReader *reader, const YamlNode *name, const YamlNode *node,
                 char **shared_environment, ServiceDraft *ret) {
    static char *default_classes[] = {"default", NULL};
    ServiceConfig *service = &ret->config;

    int r = service_name_check(name->text, reader->error);
    if (r < 0)
        return error_locate(reader->error, r, name->location);
    *service = (ServiceConfig){
        .name = arena_text(reader->arena, name->text),
        .location = name->location,
        .watchdog = USEC_INFINITY,
        .start_timeout = 90 * USEC_PER_SEC,
        .run_timeout = USEC_INFINITY,
        .stop_signal = SIGTERM,
        .stop_timeout = 5 * USEC_PER_SEC,
        .restart = restart_defaults,
        .environment = shared_environment,
        .directory = "/",
        .memory_max = LIMIT_INFINITY,
        .tasks_max = LIMIT_INFINITY,
    };
    if (!service->name)
        return yaml_oom(reader, name);
    r = service_refuse_foreign_keys(reader, node);
    if (r < 0)
        return r;
    r = yaml_read_section(reader, node, &(YamlField){service->name, .detail = service_fields}, ret);
    if (r < 0)
        return r;

    if (strv_length(service->classes) == 0)
        service->classes = default_classes;
    r = service->zygote ? 0 : check_readiness(reader, node, service);
    if (r < 0)
        return r;
    if (service->unit)
        return unit_check_keys(reader, node, service);
    if (service->zygote)
        return finish_zygote(reader, node, ret);
    if (!service->command)
        return yaml_fail(reader, name,
                         "service %s needs a 'command' or a 'zygote' section, or else a 'unit'",
                         service->name);
    return 0;
}
