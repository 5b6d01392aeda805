#include "zygote/preload/privilege.h"

#include <grp.h>
#include <sys/prctl.h>

static int privilege_save(Privilege *privilege) {
    privilege->gid = getegid();
    privilege->dumpable = prctl(PR_GET_DUMPABLE);
    (void)prctl(PR_GET_PDEATHSIG, &privilege->parent_death_signal);

    int n_groups = getgroups(0, NULL);
    privilege->groups = calloc(MAX(n_groups, 1), sizeof(gid_t));
    if (!privilege->groups)
        return -ENOMEM;
    privilege->n_groups = getgroups(n_groups, privilege->groups);
    return privilege->n_groups < 0 ? -errno : capabilities_get(&privilege->capabilities);
}

/* Leaves it as the only effective capability. Containers often withhold it. */
static bool keep_reading(Capabilities held) {
    held.effective = CAPABILITY(CAP_DAC_READ_SEARCH);
    return capabilities_set(held) >= 0;
}

int privilege_drop(const PreloadUser *user, Privilege *privilege, Error *error) {
    if (geteuid() != 0 || user->uid == 0)
        return 0;

    int r = privilege_save(privilege);
    if (r < 0)
        return error_errno(error, r, "cannot read the zygote's credentials");
    if ((privilege->n_groups > 0 && setgroups(0, NULL) < 0) || setegid(user->gid) < 0 ||
        seteuid(user->uid) < 0)
        return error_set(error, errno,
                         "cannot run initialisers as uid %u: %m; choose another user, as in %s",
                         user->uid, PRELOAD_USER_ADVICE);
    privilege->dropped = true;
    privilege->reads_everything = keep_reading(privilege->capabilities);
    return 0;
}

int privilege_restore(const Privilege *privilege, Error *error) {
    if (!privilege->dropped)
        return 0;

    if (seteuid(getuid()) < 0 || capabilities_set(privilege->capabilities) < 0 ||
        setegid(privilege->gid) < 0 ||
        (privilege->n_groups > 0 && setgroups(privilege->n_groups, privilege->groups) < 0))
        return error_errno(error, errno, "cannot take back the zygote's credentials");
    (void)prctl(PR_SET_DUMPABLE, privilege->dumpable);
    (void)prctl(PR_SET_PDEATHSIG, privilege->parent_death_signal);
    return 0;
}

void privilege_done(Privilege *privilege) {
    free(privilege->groups);
}
