/* The readers of a configuration's parts. Each comment gives the slot's type. */
#pragma once

#include "supervisor/config/model.h"
#include "supervisor/config/yaml/reader.h"

/* A service's name where another service mentions it. */
typedef struct Reference {
    const char *name;
    Location location;
} Reference;

/* A service as it was read, before its references are resolved. */
typedef struct ServiceDraft {
    ServiceConfig config;
    const YamlNode *node; /* only while the configuration is being loaded */
    Reference forked_by;
    Reference *requirements; /* both end in one without a name */
    Reference *after;
} ServiceDraft;

int service_read(YamlReader *reader, const YamlNode *name, const YamlNode *node,
                 char **shared_environment, ServiceDraft *ret);

YamlRead read_words;          /* char **, late; a list, or one string of words; never empty */
YamlRead read_commands;       /* CommandList */
YamlRead read_trigger;        /* Trigger */
YamlRead read_environment;    /* char **, whose earlier entries stay unless they are replaced */
YamlRead read_sets;           /* char **, NAME=VALUE */
YamlRead read_probe;          /* const ProbeConfig * */
YamlRead read_unit;           /* ServiceConfig */
YamlRead read_restart;        /* RestartConfig */
YamlRead read_rescue;         /* RescueConfig */
YamlRead read_supervisor;     /* SupervisorConfig */
YamlRead read_sockets;        /* ServiceConfig */
YamlRead read_zygote;         /* const ZygoteConfig *; "socket" is left NULL unless given */
YamlRead read_capabilities;   /* Attributes */
YamlRead read_rlimits;        /* ResourceLimit[RLIM_NLIMITS] */
YamlRead read_io_priority;    /* OptionalInt */
YamlRead read_umask;          /* OptionalInt */
YamlRead read_seccomp;        /* const char * */
YamlRead read_optional_int;   /* OptionalInt, from min to max */
YamlRead read_cgroup_limit;   /* uint64_t, or LIMIT_INFINITY */
YamlRead read_timeout;        /* usec_t, where 0 is infinity */
YamlRead read_interval;       /* usec_t, from min to a day */
YamlRead read_absolute_path;  /* const char * */
YamlRead read_absolute_paths; /* char ** */

/* These have no slot: they add to the zygote's options, which are the reader's context. */
YamlRead read_zygote_apps;
YamlRead read_zygote_grants;
YamlRead read_zygote_storage;

extern const RestartConfig restart_defaults;
/* What "limit: {}" means. */
extern const CrashLimit crash_limit_defaults;
extern const RescueConfig rescue_defaults;
extern const SupervisorConfig supervisor_defaults;

/* Gives a zygote its socket, and checks the one that its section names. */
int zygote_choose_socket(YamlReader *reader, const YamlNode *section, ServiceConfig *service);
/* Refuses a key that is known from elsewhere, and says what to write for it. */
int service_refuse_foreign_keys(YamlReader *reader, const YamlNode *node);
/* Refuses the keys of a service that are the unit file's business. */
int unit_check_keys(YamlReader *reader, const YamlNode *node, const ServiceConfig *service);
/* Names each variable of a Python zygote's "environment" in a --meant-variable option, so that the
 * zygote can tell it from those that it merely happens to have. */
int zygote_name_meant_variables(YamlReader *reader, const YamlNode *node, ServiceConfig *service);
