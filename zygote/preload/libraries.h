/* Preloaded libraries, and the hooks that they define (zygote-app.h). */
#pragma once

#include "common/error.h"
#include "common/strv.h"

typedef enum Hook {
    HOOK_PRE_FORK,
    HOOK_POST_FORK_PARENT,
    HOOK_POST_FORK_CHILD,
    HOOK_POST_SPECIALIZE,
    N_HOOKS,
} Hook;

typedef struct Library {
    char *name;
    void *handle;
    void (*hooks[N_HOOKS])(void);
} Library;

/* All zeroes is empty. Libraries are never unloaded. */
typedef struct Libraries {
    Library *items;
    size_t count;
    size_t capacity;
} Libraries;

int libraries_load(Libraries *libraries, const char *name, Error *error);
/* The handle of the one that was loaded under exactly this name, or NULL. */
void *libraries_find(const Libraries *libraries, const char *name);
/* In the order of loading, but the reverse before a fork, as with pthread_atfork(). */
void libraries_call(const Libraries *libraries, Hook hook);
void libraries_done(Libraries *libraries);

/* The dynamic linker's objects, which come in the order of loading. Adds the paths of all but the
 * first n_skipped, unless paths is NULL, and returns how many there are in all. */
size_t loaded_objects(size_t n_skipped, StrvBuilder *paths);
