/*
 * The interface of a language runtime: a plug-in that exports one Runtime, as "zygote_runtime".
 * A process holds at most one instance of a language, so a runtime keeps its state to itself.
 * zygote/preload/runtimes.c says which options, items and targets belong to which runtime.
 */
#pragma once

#include "common/build-config.h"
#include "common/error.h"
#include "common/strv.h"
#include "common/text.h"

/* It stays valid for as long as the process lives. */
typedef struct RuntimeSettings {
    char *const *options;    /* such as --python-venv=DIR, in the order given */
    char *const *vm_options; /* app_process's: the words ahead of the parent directory */
} RuntimeSettings;

/* The value of the last option that has this prefix. */
static inline const char *runtime_option(const RuntimeSettings *settings, const char *prefix,
                                         const char *fallback) {
    STRV_FOREACH(option, settings->options)
        fallback = text_or(text_after(option, prefix), fallback);
    return fallback;
}

/* Adds the values of all that have it. */
static inline void runtime_options(const RuntimeSettings *settings, const char *prefix,
                                   StrvBuilder *values) {
    STRV_FOREACH(option, settings->options)
        if (text_after(option, prefix))
            strv_add(values, text_after(option, prefix));
}

typedef struct Runtime {
    const char *version; /* PROJECT_VERSION: this interface is private, and may change */
    /* Whether start and preload run other people's code, and so need a dropped effective uid. */
    bool runs_initialisers;

    /* In the zygote. Each adds the paths of the files that it has read. */
    int (*start)(const RuntimeSettings *settings, StrvBuilder *files, Error *error);
    int (*preload)(const char *item, StrvBuilder *files, Error *error);

    /* These six may be NULL. */
    int (*finish_preloading)(Error *error);
    void (*pre_fork)(void);
    void (*post_fork_parent)(void);
    void (*post_fork_child)(void);
    void (*warm_up)(void);
    void (*finish)(void);

    /* As target_prepare(). It may fill in a command, which is then executed in place of run. */
    int (*prepare)(char **argv, char *const *request_options, StrvBuilder *command, Error *error);
    /* Returns the exit status. */
    int (*run)(void);
} Runtime;

extern __attribute__((visibility("default"))) const Runtime zygote_runtime;
