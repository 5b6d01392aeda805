/* Loads the items one by one, and checks after each that the zygote is still fit to fork. */
#include <locale.h>
#include <signal.h>

#include "common/file-stamp.h"
#include "common/log.h"
#include "common/map.h"
#include "common/text.h"
#include "zygote/preload/internal.h"
#include "zygote/preload/journal.h"
#include "zygote/preload/mappings.h"
#include "zygote/preload/pages.h"
#include "zygote/preload/threads.h"

/* The zygote cannot go on: what an initialiser did cannot be undone. */
#define EFATAL ENOTRECOVERABLE

#define LINKER_CACHE "/etc/ld.so.cache"

/* What initialisers like to change, and the server depends on. */
typedef struct Signals {
    sigset_t mask;
    struct sigaction actions[NSIG];
} Signals;

static void signals_save(Signals *signals) {
    (void)sigprocmask(SIG_SETMASK, NULL, &signals->mask);
    for (int number = 1; number < NSIG; number++)
        (void)sigaction(number, NULL, &signals->actions[number]);
}

static void signals_restore(const Signals *signals) {
    /* Only what has changed: setting SIGCHLD to its default discards one that is pending. */
    for (int number = 1; number < NSIG; number++) {
        const struct sigaction *saved = &signals->actions[number];
        struct sigaction now;
        if (sigaction(number, NULL, &now) == 0 &&
            (now.sa_handler != saved->sa_handler || now.sa_flags != saved->sa_flags))
            (void)sigaction(number, saved, NULL);
    }
    (void)sigprocmask(SIG_SETMASK, &signals->mask, NULL);
}

static const char *item_kind(const Item *item) {
    static const char *const kinds[] = {
        [ITEM_RUNTIME] = "runtime",
        [ITEM_LIBRARY] = "library",
        [ITEM_RESOURCE] = MAPPING_RESOURCE,
        [ITEM_ADDRESS_SPACE] = MAPPING_ADDRESS_SPACE,
    };
    return item->type == ITEM_OF_RUNTIME ? runtime_types[item->runtime].item_kind
                                         : kinds[item->type];
}

void preload_for_each_item(const Preload *preload, PreloadVisitor *visit, void *userdata) {
    VECTOR_FOREACH(const Item, item, &preload->items)
        visit(&(PreloadEntry){item_kind(item), item->name, item->path, item->required}, userdata);
}

/* An item on its way in. */
typedef struct Loading {
    Preload *preload;
    const Item *item;
    const Runtime *runtime; /* the item's, if it has one */
    StrvBuilder *files;
} Loading;

static int call_loader(const Loading *loading, Error *error) {
    const Item *item = loading->item;

    if (!loading->runtime)
        return libraries_load(&loading->preload->libraries, item->name, error);
    if (item->type == ITEM_OF_RUNTIME)
        return loading->runtime->preload(item->name, loading->files, error);

    RuntimeSlot *slot = &loading->preload->runtimes[item->runtime];
    slot->settings = (RuntimeSettings){
        .options = slot->options.items,
        .vm_options = loading->preload->vm_options,
        .meant_variables = loading->preload->meant_variables.items,
        .journal = journal_entries(),
        .protect_belongings = belongings_protect,
    };
    int r = loading->runtime->start(&slot->settings, loading->files, error);
    if (r >= 0)
        slot->started = loading->runtime;
    return r;
}

/* A search passes over what it may not read, so "not found" can have this cause too. */
static bool may_lack_rights(const Privilege *privilege, const Error *error) {
    return !privilege->reads_everything || strstr(error->text, strerror(EACCES)) ||
           strstr(error->text, strerror(EPERM));
}

static void mention_user(const PreloadUser *user, Error *error) {
    Error cause = *error;
    (void)error_set(error, EACCES, "%.800s (tried as uid %u; if it takes root, use %s)", cause.text,
                    user->uid, PRELOAD_USER_ADVICE);
}

static int call_loader_unprivileged(const Loading *loading, Error *error) {
    AUTO_DONE(privilege_done) Privilege privilege = {};

    if (privilege_drop(&loading->preload->user, &privilege, error) < 0)
        return -EFATAL;
    unsigned n_refusals = journal_count_refusals();
    journal_record(true);
    int r = call_loader(loading, error);
    journal_record(false);
    if (r < 0 && privilege.dropped &&
        (journal_count_refusals() > n_refusals || may_lack_rights(&privilege, error)))
        mention_user(&loading->preload->user, error);
    return privilege_restore(&privilege, error) < 0 ? -EFATAL : r;
}

static int load_code(const Loading *loading, Error *error) {
    AUTO_DONE(descriptor_watch_done) DescriptorWatch watch = {};

    if (threads_watch(error) < 0 || descriptor_watch_begin(&watch, error) < 0)
        return -EFATAL;
    int r = !loading->runtime || loading->runtime->runs_initialisers
                ? call_loader_unprivileged(loading, error)
                : call_loader(loading, error);
    fflush(NULL);

    /* One that failed half-way may have left something behind as well. */
    if (preload_fork_loses_threads(loading->preload))
        return error_set(error, EFATAL, "refused: it leaves a thread running across fork");
    if (descriptors_adopt(&loading->preload->descriptors, &watch, error) < 0)
        return error_wrap(error, EFATAL, "refused");
    return r;
}

static int load_runtime(Loading *loading, Error *error) {
    /* As the zygote's own user: the plug-in is part of the same installation. */
    int r = runtime_load(loading->item->runtime, &loading->runtime, error);
    if (r >= 0)
        r = load_code(loading, error);
    if (r < 0)
        (void)text_replace(&loading->preload->runtimes[loading->item->runtime].failure,
                           error->text);
    return r;
}

static int load_item(Preload *preload, const Item *item, StrvBuilder *files, Error *error) {
    Loading loading = {.preload = preload, .item = item, .files = files};

    switch (item->type) {
    case ITEM_RESOURCE:
        strv_add(files, item->path);
        return mapping_add_resource(item->name, item->path, error);
    case ITEM_ADDRESS_SPACE:
        return mapping_reserve(item->name, item->size, error);
    case ITEM_RUNTIME:
        return load_runtime(&loading, error);
    case ITEM_OF_RUNTIME:
        loading.runtime = preload->runtimes[item->runtime].started;
        if (!loading.runtime)
            return error_set(error, ENOPKG, "the %s runtime did not start",
                             runtime_types[item->runtime].name);
        break;
    case ITEM_LIBRARY:
        break;
    }
    return load_code(&loading, error);
}

static void add_stamps(StrvBuilder *stamps, char *const *paths) {
    STRV_FOREACH(path, paths) {
        /* Whoever checks the stamp has another working directory. Links stay as they are, since
         * an upgrade often changes only where one points. */
        auto_free char *resolved = path[0] == '/' ? NULL : realpath(path, NULL);
        auto_free char *stamp = file_stamp(text_or(resolved, path));
        if (stamp)
            strv_add(stamps, stamp);
    }
}

/* The kernel's own files differ from one process to the next. */
static bool is_lasting_path(const char *path) {
    return path[0] == '/' && !text_after(path, "/proc/") && !text_after(path, "/sys/") &&
           !text_after(path, "/dev/");
}

/* An item that failed may load once something has changed where it was looked for. */
static void add_stamps_of_search(StrvBuilder *stamps, const Item *item, StrvBuilder *places) {
    AUTO_DONE(map_done) Map seen = {};

    strv_add(places, text_or(item->path, item->name));
    if (item->type != ITEM_RESOURCE)
        strv_add(places, LINKER_CACHE);
    STRV_FOREACH(path, places->items) {
        if (!is_lasting_path(path) || map_get(&seen, path))
            continue;
        (void)map_put(&seen, path, (char *)path);
        auto_free char *stamp = file_stamp_or_absence(path);
        if (stamp)
            strv_add(stamps, stamp);
    }
}

/* Fails only if the item is required, or the zygote must end. */
static int load_and_report(Preload *preload, const Item *item, PreloadObserver *observer,
                           void *userdata, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder files = {};
    AUTO_DONE(strv_builder_done) StrvBuilder stamps = {};
    Error failure;

    usec_t began = usec_now();
    size_t n_objects = loaded_objects(0, NULL);
    int r = load_item(preload, item, &files, &failure);
    (void)loaded_objects(n_objects, &files);
    add_stamps(&stamps, files.items);
    AUTO_DONE(strv_builder_done) StrvBuilder places = journal_take_files();
    if (r < 0)
        add_stamps_of_search(&stamps, item, &places);

    PreloadReport report = {
        .kind = item_kind(item),
        .name = item->name,
        .usec = usec_now() - began,
        .failure = r < 0 ? failure.text : NULL,
        .file_stamps = stamps.items,
    };
    if (observer)
        observer(&report, userdata);
    if (r >= 0)
        return 0;

    error_prepend(&failure, "cannot preload %s %s", report.kind, item->name);
    if (r == -EFATAL || item->required)
        return error_set(error, r, "%s", failure.text);
    log_warning("%s", failure.text);
    return 0;
}

static int call_unprivileged(Preload *preload, int (*function)(Error *), Error *error) {
    AUTO_DONE(privilege_done) Privilege privilege = {};

    if (privilege_drop(&preload->user, &privilege, error) < 0)
        return -EFATAL;
    int r = function(error);
    return privilege_restore(&privilege, error) < 0 ? -EFATAL : r;
}

static int finish_runtimes(Preload *preload, Error *error) {
    for (int id = 0; id < N_RUNTIMES; id++) {
        const Runtime *runtime = preload->runtimes[id].started;
        int r = runtime && runtime->finish_preloading
                    ? call_unprivileged(preload, runtime->finish_preloading, error)
                    : 0;
        if (r < 0)
            return error_wrap(error, r, "the %s runtime", runtime_types[id].name);
    }
    return 0;
}

int preload_run(Preload *preload, PreloadObserver *observer, void *userdata, Error *error) {
    Signals signals = {};
    int r = 0;

    preload->loader = getpid();
    signals_save(&signals);
    VECTOR_FOREACH(Item, item, &preload->items)
        if (r >= 0)
            r = load_and_report(preload, item, observer, userdata, error);
    if (r >= 0)
        r = finish_runtimes(preload, error);
    signals_restore(&signals);

    /* A program starts in the C locale. */
    (void)setlocale(LC_ALL, "C");
    pages_tidy_heap();
    return r;
}

int preload_add_library(Preload *preload, const char *path, Error *error) {
    Item item = {.type = ITEM_LIBRARY, .required = true, .name = (char *)path};
    Signals signals = {};

    signals_save(&signals);
    int r = load_and_report(preload, &item, NULL, NULL, error);
    signals_restore(&signals);
    return r;
}

void preload_finish(Preload *preload) {
    Error error;

    for (int id = 0; id < N_RUNTIMES; id++) {
        const Runtime *runtime = preload->runtimes[id].started;
        if (runtime && runtime->finish && call_unprivileged(preload, runtime->finish, &error) < 0)
            log_warning("the %s runtime did not clean up: %s", runtime_types[id].name, error.text);
    }
}
