#include "supervisor/host/zygote/copy.h"

/* For all of them. No service can have this name. */
#define CGROUP_NAME "+copies"

int zygote_copy_new(ProcessTable *table, void *owner, uid_t uid, const ZygoteListener *listener,
                    ZygoteCopy **ret, Error *error) {
    ZygoteCopy *copy = malloc(sizeof(*copy));
    if (!copy)
        return error_oom(error);
    *copy = (ZygoteCopy){TRACKED_NONE};
    family_begin(&copy->family, table, owner);

    int fd = zygote_link_new(&copy->family, uid, listener, &copy->link, error);
    if (fd < 0)
        zygote_copy_free(copy);
    else
        *ret = copy;
    return fd;
}

/* Its link closes too, and that is what its owner hears. */
static void on_ended(Tracked *tracked, ExitStatus status) {
}

int zygote_copy_adopt(ZygoteCopy *copy, Process process, const Cgroups *cgroups, Error *error) {
    AUTO_DONE(cgroups_release) Cgroup cgroup = CGROUP_NONE;

    track(&copy->family, &copy->tracked, process, on_ended);
    int r = cgroups_make(cgroups, CGROUP_NAME, &cgroup, error);
    return r < 0 ? r : cgroups_move(&cgroup, process.pid, error);
}

void zygote_copy_free(ZygoteCopy *copy) {
    if (!copy)
        return;
    (void)process_signal(&copy->tracked.process, SIGKILL);
    untrack(copy->family.table, &copy->tracked);
    zygote_link_free(copy->link);
    family_end(&copy->family);
    free(copy);
}
