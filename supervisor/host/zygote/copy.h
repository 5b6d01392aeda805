/* The copy that a zygote leaves for warm restarts. It outlives the run that made it. */
#pragma once

#include "supervisor/host/zygote/link.h"

typedef struct ZygoteCopy {
    Tracked tracked; /* once the zygote has made it */
    Family family;
    ZygoteLink *link;
    uint64_t digest; /* of what the zygote was started with */
    bool emulated;
} ZygoteCopy;

/* Returns the zygote's end of the link. */
int zygote_copy_new(ProcessTable *table, void *owner, uid_t uid, const ZygoteListener *listener,
                    ZygoteCopy **ret, Error *error);
/* Takes over the process, and moves it out of its zygote's cgroup. */
int zygote_copy_adopt(ZygoteCopy *copy, Process process, const Cgroups *cgroups, Error *error);
/* Kills it. It takes NULL. */
void zygote_copy_free(ZygoteCopy *copy);
