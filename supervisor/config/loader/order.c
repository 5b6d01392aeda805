/* Ranks services by "after" and refuses cycles. Chains may be long, so nothing recurses. */
#include "common/text.h"
#include "supervisor/config/loader/loader.h"

#define CYCLE_NAMES_SHOWN 8

typedef enum Progress {
    UNSEEN,
    ON_PATH,
    RANKED,
} Progress;

typedef struct Step {
    ServiceDraft *draft;
    size_t next; /* in its "after" list */
} Step;

static const Reference *find_reference(const Reference *references, const char *name) {
    for (; references && references->name; references++)
        if (text_equal(references->name, name))
            return references;
    return NULL;
}

static Location locate_edge(const ServiceDraft *draft, const char *name) {
    const Reference *edge = find_reference(draft->after, name);
    if (!edge)
        edge = find_reference(draft->requirements, name);
    return (edge ? edge : &draft->forked_by)->location;
}

/* The last step of the path leads back to "again". */
static int refuse_cycle(Loader *loader, const Step *path, size_t length,
                        const ServiceConfig *again) {
    AUTO_DONE(strv_builder_done) StrvBuilder names = {0};
    size_t start = 0;

    while (&path[start].draft->config != again)
        start++;
    for (size_t i = start; i < length; i++)
        if (i - start < CYCLE_NAMES_SHOWN || i == length - 1)
            strv_add(&names, path[i].draft->config.name);
        else if (i == length - 2)
            strv_addf(&names, "(%zu more)", length - 1 - start - CYCLE_NAMES_SHOWN);
    strv_add(&names, again->name);

    auto_free char *cycle = strv_join(names.items, " -> ");
    if (!cycle)
        return error_oom(loader->error);
    return error_at(loader->error, locate_edge(path[length - 1].draft, again->name),
                    "ordering cycle, in which each waits for the next: %s", cycle);
}

static int rank_from(Loader *loader, size_t first, Progress *progress, Step *path) {
    size_t length = 0;

    path[length++] = (Step){&loader->drafts[first]};
    while (length > 0) {
        Step *step = &path[length - 1];
        ServiceConfig *service = &step->draft->config;
        if (step->next == service->after.count) {
            progress[service->index] = RANKED;
            length--;
            continue;
        }

        progress[service->index] = ON_PATH;
        const ServiceConfig *other = service->after.items[step->next];
        if (progress[other->index] == ON_PATH)
            return refuse_cycle(loader, path, length, other);
        if (progress[other->index] == UNSEEN) {
            path[length++] = (Step){&loader->drafts[other->index]};
            continue;
        }
        service->rank = MAX(service->rank, other->rank + 1);
        step->next++;
    }
    return 0;
}

int order_services(Loader *loader) {
    size_t count = loader->config->services.count;
    Progress *progress = arena_new(&loader->scratch, Progress, count);
    Step *path = arena_new(&loader->scratch, Step, count);
    if (!progress || !path)
        return error_oom(loader->error);

    int r = 0;
    for (size_t i = 0; r >= 0 && i < count; i++)
        if (progress[i] == UNSEEN)
            r = rank_from(loader, i, progress, path);
    return r;
}
