/* What a child is to run: deciding what a command's first word stands for, and starting it. */
#pragma once

#include "zygote/preload/preload.h"

typedef struct Target Target;

/* Which way a target goes, and why. Its texts last as long as the target. */
typedef struct TargetWay {
    bool preloaded; /* it runs in this process, beside what was preloaded */
    /* A short name to count by, such as "shadowed". NULL unless the target could have used a
     * preloaded runtime and does not. */
    const char *reason;
    /* One line for a person, with the remedy if there is one. It may quote other people's text. */
    const char *explanation;
    bool curable; /* by the user, who is therefore told on a terminal */
} TargetWay;

/*
 * In a child that is specialised and has its final environ, directory and descriptors: finds out
 * what argv[0] is, and does everything that can fail before the target's first line. -ENOENT means
 * that there is no such target, and any other failure that it cannot be run. "request_options" are
 * the arguments of the request that only a runtime understands.
 */
int target_prepare(Preload *preload, char **argv, char *const *request_options, Target **ret,
                   Error *error);
/* Decides as target_prepare() does, but runs none of the app's code. The target cannot be run. */
int target_explain(Preload *preload, char **argv, char *const *request_options, Target **ret,
                   Error *error);

/* target_prepare() in three steps, for a spare. The first has the words and variables that
 * RuntimeSpares names, and the second the whole request. */
int target_start_ahead(Preload *preload, char **argv, char *const *request_options,
                       bool is_cautious, Target **ret, Error *error);
bool target_can_serve(Target *target, char **argv, char *const *request_options);
int target_finish_preparing(Target *target, Error *error);
bool target_suits_spare(const Target *target);

const TargetWay *target_way(const Target *target);
/* Whether running it is an exec, which the caller can watch with a close-on-exec descriptor. */
bool target_is_executed(const Target *target);
/* Runs the target and exits with its status. Returns only if exec fails. The emulator is the one
 * that this process runs under, or NULL. */
int target_run(Target *target, const char *emulator, Error *error);
