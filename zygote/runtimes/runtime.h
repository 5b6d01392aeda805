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

/* What preloaded code did with a name. */
typedef enum Consulted {
    CONSULTED_VARIABLE = 'v',
    CONSULTED_TERMINAL = 't', /* asked whether descriptor 0, 1 or 2 is one */
    CONSULTED_FILE = 'f',
    CONSULTED_LISTING = 'l',
    CONSULTED_WRITTEN = 'w',
    CONSULTED_NOT_MADE = 'n', /* failed to write or make it */
} Consulted;

/* It stays valid for as long as the process lives. */
typedef struct RuntimeSettings {
    char *const *options;    /* such as --python-venv=DIR, in the order given */
    char *const *vm_options; /* app_process's: the words ahead of the parent directory */
    char *const *meant_variables;
    /* Grows as things are loaded, until the runtime empties it. Each is a Consulted and a name. */
    StrvBuilder *journal;
    /* While it is on, this thread only seems to remove the files that the preload made. */
    void (*protect_belongings)(bool on);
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

/* An interpreter's command line. All zeroes is empty. */
typedef struct RuntimeCommand {
    char *interpreter; /* the path of the one that is asked for, or NULL */
    bool takes_any;    /* the zygote's will do in place of the system's */
    StrvBuilder words;
    const char *target; /* if set, it is an error that the script or module is missing */
} RuntimeCommand;

/* The fields are those of a TargetWay. With no reason, the command runs in the preloaded runtime.
 */
typedef struct RuntimeChoice {
    char reason[32];
    bool curable;
    Error explanation;
    StrvBuilder substitute; /* with a reason: what to execute, if not the command itself */
} RuntimeChoice;

/*
 * For a runtime that cannot be forked once it has started. It may start ahead of a request, in a
 * spare: a child that is specialised for requests like an earlier one, and serves one of them.
 */
typedef struct RuntimeSpares {
    /* Requests are alike if they agree in that many leading words of the command, and in the
     * variables (NAME=VALUE) that the runtime reads. These two are called in the zygote, and must
     * keep no copy of their arguments, which every later app would inherit. */
    size_t (*count_leading)(char *const *argv);
    bool (*reads_variable)(const char *assignment);
    /* In the spare, which has only those words and variables. It runs none of the app's code.
     * -EAGAIN asks for another spare, a cautious one, which does less ahead of the request. */
    int (*start)(char **argv, char *const *request_options, bool is_cautious, Error *error);
    /* With the whole request: whether starting now would give the same. prepare() follows. */
    bool (*is_current)(char **argv, char *const *request_options);
} RuntimeSpares;

/* Whether it will be known if stat() comes to give something else for that path. */
typedef bool FileCover(const char *path, void *userdata);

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
    int (*finish)(Error *error); /* as the zygote ends */

    /* For a runtime that checks its files for each app. In the zygote, each call asks for a few of
     * them to be watched. It gives -EAGAIN until it has been through all, and then the number that
     * are watched and unchanged. A child that is told to trust the survey need not check those. */
    int (*survey_files)(FileCover *cover, void *userdata);
    void (*trust_survey)(void);

    /* For a runtime that stands in for an interpreter. It runs none of the app's code, and may add
     * to the environment. The command lasts as long as the process. */
    int (*choose)(const RuntimeCommand *command, RuntimeChoice *choice, Error *error);
    /* As target_prepare(). */
    int (*prepare)(char **argv, char *const *request_options, Error *error);
    /* Returns the exit status. */
    int (*run)(void);
    const RuntimeSpares *spares; /* or NULL */
} Runtime;

extern __attribute__((visibility("default"))) const Runtime zygote_runtime;
