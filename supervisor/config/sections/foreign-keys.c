/* What to write for the keys that people bring along from unit files and other supervisors. */
#include <ctype.h>

#include "supervisor/config/sections/sections.h"

static const struct {
    const char *keys[4];
    const char *advice;
} foreign_keys[] = {
    {{"ExecStart", "StartCommand", "Args"}, "the program and its arguments go in 'command'"},
    {{"ExecStartPre", "PreStart"}, "write 'before-start: [exec PROGRAM]'"},
    {{"ExecStartPost", "PostStart", "AfterStart"}, "write a one-shot that 'requires' this service"},
    {{"ExecStop"}, "write 'stop-command'"},
    {{"ExecStopPost", "PostStop", "AfterStop"},
     "clean up in 'before-start', or run the service as a 'unit'"},
    {{"ExecReload", "ReloadCommand", "ReloadSignal"},
     "a daemon is told to reload with 'zygotectl kill --signal HUP NAME', or whichever signal it "
     "takes"},
    {{"Type"}, "write 'ready' or 'oneshot'"},
    {{"PIDFile"}, "keep the program in the foreground, or run the service as a 'unit'"},
    {{"EnvironmentFile", "EnvFile"}, "write 'environment', or run the service as a 'unit'"},
    {{"WorkingDirectory", "WorkingDir", "WorkDir", "Cwd"}, "write 'directory'"},
    {{"RuntimeDirectory", "StateDirectory"}, "write 'before-start: [mkdir PATH MODE USER]'"},
    {{"Wants", "DependsOn", "BindsTo"}, "write 'requires' or 'after'"},
    {{"Before"}, "write 'after' in the other service"},
    {{"HealthCheck"}, "write 'probe'"},
    {{"KillSignal"}, "write 'stop-signal'"},
    {{"TimeoutStartSec", "TimeoutStopSec", "TimeoutSec", "Timeout"},
     "write 'start-timeout', 'stop-timeout' or 'run-timeout'"},
    {{"RestartSec", "RestartDelay"}, "write 'period' or 'backoff' in 'restart'"},
    {{"SupplementaryGroups"}, "write 'groups'"},
    {{"CapabilityBoundingSet", "AmbientCapabilities"}, "write 'capabilities'"},
    {{"LimitNOFILE"}, "write 'nofile' in 'rlimits'"},
};

/* ExecStart, exec-start and exec_start are one key. */
static bool is_spelling_of(const char *text, const char *key) {
    for (; *text; text++)
        if (*text != '-' && *text != '_' &&
            tolower((unsigned char)*text) != tolower((unsigned char)*key++))
            return false;
    return *key == '\0';
}

static const char *advice_for(const char *text) {
    for (size_t i = 0; i < ARRAY_SIZE(foreign_keys); i++)
        for (size_t j = 0; j < ARRAY_SIZE(foreign_keys[i].keys) && foreign_keys[i].keys[j]; j++)
            if (is_spelling_of(text, foreign_keys[i].keys[j]))
                return foreign_keys[i].advice;
    return NULL;
}

int service_refuse_foreign_keys(YamlReader *reader, const YamlNode *node) {
    for (size_t i = 0; node->kind == YAML_MAPPING && i < node->count; i++) {
        const YamlNode *key = node->keys[i];
        const char *advice = advice_for(key->text);
        if (advice)
            return yaml_fail(reader, key, "unknown key '%.200s'; %s", key->text, advice);
    }
    return 0;
}
