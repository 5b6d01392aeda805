/* Sums up settings by their values, so that spelling and place do not count. */
#include "common/text.h"
#include "supervisor/config/loader/loader.h"

static void add_number(uint64_t *digest, uint64_t number) {
    *digest = (*digest ^ number) * UINT64_C(0x9e3779b97f4a7c15);
    *digest ^= *digest >> 32;
}

static void add_text(uint64_t *digest, const char *text) {
    add_number(digest, text != NULL);
    if (text)
        *digest = text_hash(*digest, text);
}

static void add_list(uint64_t *digest, char *const *texts) {
    STRV_FOREACH(text, texts)
        add_text(digest, text);
    add_text(digest, NULL);
}

/* A set's digest is the sum of these, in which order does not count. */
static uint64_t member_digest(const char *text) {
    uint64_t digest = TEXT_HASH_START;
    add_text(&digest, text);
    add_number(&digest, 0);
    return digest;
}

static void add_set(uint64_t *digest, char *const *texts) {
    uint64_t sum = 0;
    STRV_FOREACH(text, texts)
        sum += member_digest(text);
    add_number(digest, sum);
}

static void add_services(uint64_t *digest, ServiceList services) {
    uint64_t sum = 0;
    for (size_t i = 0; i < services.count; i++)
        sum += member_digest(services.items[i]->name);
    add_number(digest, sum);
}

static void add_numbers(uint64_t *digest, const uint64_t *numbers, size_t count) {
    for (size_t i = 0; i < count; i++)
        add_number(digest, numbers[i]);
}

#define ADD_NUMBERS(digest, ...)                         \
    add_numbers(digest, (const uint64_t[]){__VA_ARGS__}, \
                sizeof((const uint64_t[]){__VA_ARGS__}) / sizeof(uint64_t))

static void add_commands(uint64_t *digest, CommandList commands) {
    add_number(digest, commands.count);
    for (size_t i = 0; i < commands.count; i++) {
        ADD_NUMBERS(digest, commands.items[i].verb, commands.items[i].conditional);
        add_list(digest, commands.items[i].arguments);
    }
}

static void add_escalation(uint64_t *digest, const Escalation *escalation) {
    ADD_NUMBERS(digest, escalation->kind, escalation->exit_status);
    add_text(digest, escalation->reboot_target);
    add_commands(digest, escalation->commands);
}

static void add_trigger(uint64_t *digest, const Trigger *trigger) {
    uint64_t conditions = 0;

    for (size_t i = 0; i < trigger->n_conditions; i++)
        conditions +=
            text_hash(member_digest(trigger->conditions[i].property), trigger->conditions[i].value);
    add_text(digest, trigger->event);
    add_number(digest, conditions);
    add_commands(digest, trigger->commands);
}

static void add_attributes(uint64_t *digest, const Attributes *attributes) {
    const OptionalInt optionals[] = {attributes->nice, attributes->io_priority,
                                     attributes->oom_score_adjust, attributes->umask};

    ADD_NUMBERS(digest, attributes->set_capabilities, attributes->capabilities,
                attributes->no_new_privileges);
    for (size_t i = 0; i < ARRAY_SIZE(optionals); i++)
        ADD_NUMBERS(digest, optionals[i].set, optionals[i].value);
    for (size_t i = 0; i < RLIM_NLIMITS; i++) {
        const ResourceLimit *limit = &attributes->limits[i];
        ADD_NUMBERS(digest, limit->set, limit->soft, limit->hard);
    }
}

static void add_socket(uint64_t *digest, const SocketConfig *socket) {
    add_text(digest, socket->name);
    add_text(digest, socket->user);
    add_text(digest, socket->group);
    add_text(digest, socket->selinux_label);
    ADD_NUMBERS(digest, socket->type, socket->mode, socket->pass_credentials);
}

static void add_zygote(uint64_t *digest, const ZygoteConfig *zygote) {
    ADD_NUMBERS(digest, zygote->abi->bits, zygote->warm_restart);
    add_text(digest, zygote->abi_list);
    add_text(digest, zygote->executable);
    add_text(digest, zygote->socket);
    add_list(digest, zygote->runtime_options);
    add_list(digest, zygote->options);
}

static void add_probe(uint64_t *digest, const ProbeConfig *probe) {
    add_list(digest, probe->command);
    add_text(digest, probe->path);
    add_text(digest, probe->host);
    add_text(digest, probe->port);
    ADD_NUMBERS(digest, probe->every, probe->timeout, probe->failures);
}

static uint64_t process_digest(const ServiceConfig *service) {
    uint64_t digest = TEXT_HASH_START;

    ADD_NUMBERS(&digest, service->oneshot, service->ready, service->watchdog, service->memory_max,
                service->tasks_max, service->n_sockets, service->groups != NULL,
                service->account_groups);
    add_text(&digest, service->forked_by ? service->forked_by->name : NULL);
    add_list(&digest, service->command);
    add_text(&digest, service->unit);
    if (service->zygote)
        add_zygote(&digest, service->zygote);
    add_set(&digest, service->unit ? NULL : service->environment);
    add_text(&digest, service->directory);
    add_number(&digest, service->sockets_digest);
    add_text(&digest, service->user);
    add_text(&digest, service->group);
    add_set(&digest, service->groups);
    add_attributes(&digest, &service->attributes);
    add_text(&digest, service->seccomp);
    add_text(&digest, service->selinux_label);
    add_set(&digest, service->writepid);
    return digest;
}

static uint64_t policy_digest(const ServiceConfig *service) {
    const RestartConfig *restart = &service->restart;
    const CrashLimit *limit = &restart->limit;
    uint64_t digest = TEXT_HASH_START;

    add_text(&digest, service->description);
    add_set(&digest, service->classes);
    add_services(&digest, service->requirements);
    add_services(&digest, service->after);
    ADD_NUMBERS(&digest, service->disabled, service->starts_at_boot, service->start_timeout,
                service->run_timeout, service->stop_signal, service->stop_timeout);
    ADD_NUMBERS(&digest, restart->when, restart->period, restart->backoff, restart->backoff_max,
                restart->healthy_after);
    ADD_NUMBERS(&digest, limit->crashes, limit->within, limit->consecutive, limit->during_boot);
    add_escalation(&digest, &limit->then);
    add_commands(&digest, service->on_restart);
    add_commands(&digest, service->before_start);
    add_list(&digest, service->stop_command);
    add_list(&digest, service->sets);
    if (service->probe)
        add_probe(&digest, service->probe);
    return digest;
}

void digest_service(ServiceConfig *service) {
    service->sockets_digest = TEXT_HASH_START;
    for (size_t i = 0; i < service->n_sockets; i++)
        add_socket(&service->sockets_digest, &service->sockets[i]);
    service->process_digest = process_digest(service);
    service->policy_digest = policy_digest(service);
}

static void add_supervisor(SectionDigests *digests, const SupervisorConfig *supervisor) {
    add_text(&digests->supervisor, supervisor->control_group);
    add_list(&digests->supervisor, supervisor->reboot_command);
    ADD_NUMBERS(&digests->supervisor, supervisor->shutdown_timeout, supervisor->command_timeout,
                supervisor->log_tail, supervisor->has_shutdown_timeout);

    add_text(&digests->startup, supervisor->state_dir);
    add_text(&digests->startup, supervisor->cgroup);
    add_text(&digests->startup, supervisor->watchdog_device);
    add_number(&digests->startup, supervisor->watchdog_device_timeout);
}

void digest_sections(Config *config) {
    const uint64_t start = TEXT_HASH_START;
    SectionDigests digests = {start, start, start, start, start};

    add_set(&digests.environment, config->environment);
    for (size_t i = 0; i < config->n_triggers; i++)
        add_trigger(&digests.triggers, &config->triggers[i]);
    add_set(&digests.triggers, config->assumed_properties);
    ADD_NUMBERS(&digests.rescue, config->rescue.reset_after, config->rescue.max_reboots);
    for (size_t i = 0; i < config->rescue.n_steps; i++)
        add_escalation(&digests.rescue, &config->rescue.steps[i]);
    add_supervisor(&digests, &config->supervisor);
    config->digests = digests;
}
