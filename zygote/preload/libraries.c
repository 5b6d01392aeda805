#include "zygote/preload/libraries.h"

#include <dlfcn.h>
#include <link.h>

#include "common/text.h"
#include "common/vector.h"

static const char *const hook_symbols[N_HOOKS] = {
    [HOOK_PRE_FORK] = "zygote_hook_pre_fork",
    [HOOK_POST_FORK_PARENT] = "zygote_hook_post_fork_parent",
    [HOOK_POST_FORK_CHILD] = "zygote_hook_post_fork_child",
    [HOOK_POST_SPECIALIZE] = "zygote_hook_post_specialize",
};

/* dlsym() also searches what a library depends on, so two of them can lead to one function. */
static void find_hook(const Libraries *libraries, Library *library, Hook hook) {
    void (*function)(void) = dlsym(library->handle, hook_symbols[hook]);

    for (size_t i = 0; i < libraries->count; i++)
        if (libraries->items[i].hooks[hook] == function)
            return;
    library->hooks[hook] = function;
}

int libraries_load(Libraries *libraries, const char *name, Error *error) {
    auto_free char *copy = strdup(name);
    if (!copy || array_reserve(&libraries->items, &libraries->capacity, libraries->count + 1,
                               sizeof(Library)) < 0)
        return error_oom(error);

    /* Local, so that its symbols reach only the apps that link with it. */
    void *handle = dlopen(name, RTLD_NOW | RTLD_LOCAL);
    if (!handle)
        return error_set(error, ELIBACC, "%s", dlerror());

    Library library = {.name = TAKE(copy), .handle = handle};
    for (Hook hook = 0; hook < N_HOOKS; hook++)
        find_hook(libraries, &library, hook);
    (void)dlerror(); /* or an app would find the complaint about a missing hook there */
    libraries->items[libraries->count++] = library;
    return 0;
}

void *libraries_find(const Libraries *libraries, const char *name) {
    for (size_t i = 0; i < libraries->count; i++)
        if (text_equal(libraries->items[i].name, name))
            return libraries->items[i].handle;
    return NULL;
}

void libraries_call(const Libraries *libraries, Hook hook) {
    for (size_t i = 0; i < libraries->count; i++) {
        const Library *library =
            &libraries->items[hook == HOOK_PRE_FORK ? libraries->count - 1 - i : i];
        if (library->hooks[hook])
            library->hooks[hook]();
    }
}

void libraries_done(Libraries *libraries) {
    for (size_t i = 0; i < libraries->count; i++)
        free(libraries->items[i].name);
    free(libraries->items);
}

typedef struct ObjectWalk {
    size_t n_seen;
    size_t n_skipped;
    StrvBuilder *paths;
} ObjectWalk;

static int visit_object(struct dl_phdr_info *object, size_t size, void *userdata) {
    ObjectWalk *walk = userdata;

    if (walk->n_seen++ >= walk->n_skipped && walk->paths)
        strv_add(walk->paths, object->dlpi_name);
    return 0;
}

size_t loaded_objects(size_t n_skipped, StrvBuilder *paths) {
    ObjectWalk walk = {.n_skipped = n_skipped, .paths = paths};

    dl_iterate_phdr(visit_object, &walk);
    return walk.n_seen;
}
