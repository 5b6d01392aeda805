#include "supervisor/host/base/identity.h"

#include "common/launch/accounts.h"
#include "common/text.h"

int owner_resolve(const char *user, const char *group, uid_t *ret_uid, gid_t *ret_gid,
                  Error *error) {
    uid_t uid = ID_UNCHANGED;
    gid_t gid = ID_UNCHANGED;

    int r = user ? account_find_user(user, &uid, &gid, error) : 0;
    /* An unprivileged supervisor cannot change its group, and naming itself must still work. */
    if (r >= 0 && uid == geteuid() && uid != 0)
        gid = ID_UNCHANGED;
    if (r >= 0 && group)
        r = account_find_group(group, &gid, error);
    if (r < 0)
        return r;
    *ret_uid = uid;
    *ret_gid = gid;
    return 0;
}

int identity_resolve(const char *user, const char *group, char *const *groups, Profile *profile,
                     gid_t **ret_groups, Error *error) {
    int r = owner_resolve(user, group, &profile->uid, &profile->gid, error);
    if (r < 0 || !groups)
        return r;

    r = account_find_groups(groups, ret_groups, &profile->n_groups, error);
    if (r < 0)
        return r;
    profile->set_groups = true;
    profile->groups = *ret_groups;
    return 0;
}

int identity_of_service(const ServiceConfig *service, Profile *profile, gid_t **ret_groups,
                        Error *error) {
    int r = identity_resolve(service->user, service->group, service->groups, profile, ret_groups,
                             error);
    if (r < 0 || !service->account_groups)
        return r;

    char own[16];
    snprintf(own, sizeof(own), "%u", geteuid());
    gid_t gid = profile->gid == ID_UNCHANGED ? getegid() : profile->gid;
    r = account_add_groups(text_or(service->user, own), gid, ret_groups, &profile->n_groups, error);
    if (r < 0)
        return r;
    profile->set_groups = true;
    profile->groups = *ret_groups;
    return 0;
}
