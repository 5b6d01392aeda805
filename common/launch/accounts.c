#include "common/launch/accounts.h"

#include <grp.h>
#include <limits.h>
#include <pwd.h>

#include "common/parse.h"
#include "common/strv.h"
#include "common/text.h"

int parse_id(const char *text, uint32_t *ret) {
    uint64_t id;
    int r = parse_unsigned(text, UINT32_MAX - 1, &id);
    if (r < 0)
        return r;
    *ret = (uint32_t)id;
    return 0;
}

int parse_id_range(const char *text, IdRange *ret) {
    const char *dash = strchrnul(text, '-');
    char first[16];
    IdRange range;

    snprintf(first, sizeof(first), "%.*s", (int)(dash - text), text);
    if (parse_id(first, &range.first) < 0 || parse_id(*dash ? dash + 1 : text, &range.last) < 0 ||
        range.first == 0 || range.last < range.first)
        return -EINVAL;
    *ret = range;
    return 0;
}

/* Name services disagree on how to say "no such entry". */
static bool means_absent(int code) {
    return code == 0 || code == ENOENT || code == ESRCH || code == EBADF || code == EPERM;
}

static int refuse(const char *kind, const char *name, int lookup_errno, Error *error) {
    uint32_t id;

    if (parse_id(name, &id) == -ERANGE)
        return error_set(error, ERANGE, "%s %s is out of range: the highest id is %u", kind, name,
                         UINT32_MAX - 1);
    if (!means_absent(lookup_errno))
        return error_errno(error, lookup_errno, "cannot look up %s '%s'", kind, name);
    return error_set(error, ESRCH,
                     "%s '%s' does not exist; create it (systemd-sysusers, %sadd) or give a number",
                     kind, name, kind);
}

int account_find_user(const char *user, uid_t *ret_uid, gid_t *ret_gid, Error *error) {
    uint32_t number = 0;
    bool is_number = parse_id(user, &number) == 0;

    errno = 0;
    const struct passwd *entry = is_number ? getpwuid(number) : getpwnam(user);
    if (!entry && !(is_number && means_absent(errno)))
        return refuse("user", user, errno, error);

    *ret_uid = entry ? entry->pw_uid : number;
    if (ret_gid)
        *ret_gid = entry ? entry->pw_gid : number;
    return 0;
}

int account_find_group(const char *group, gid_t *ret, Error *error) {
    if (parse_id(group, ret) == 0)
        return 0;

    errno = 0;
    const struct group *entry = getgrnam(group);
    if (!entry)
        return refuse("group", group, errno, error);
    *ret = entry->gr_gid;
    return 0;
}

int account_find_groups(char *const *groups, gid_t **ret, size_t *ret_count, Error *error) {
    size_t count = strv_length(groups);

    auto_free gid_t *gids = calloc(count + 1, sizeof(gid_t));
    if (!gids)
        return error_oom(error);
    for (size_t i = 0; i < count; i++) {
        int r = account_find_group(groups[i], &gids[i], error);
        if (r < 0)
            return r;
    }
    *ret = TAKE(gids);
    *ret_count = count;
    return 0;
}

static bool has_gid(const gid_t *gids, size_t count, gid_t gid) {
    for (size_t i = 0; i < count; i++)
        if (gids[i] == gid)
            return true;
    return false;
}

int account_add_groups(const char *user, gid_t gid, gid_t **groups, size_t *count, Error *error) {
    uint32_t number = 0;
    bool is_number = parse_id(user, &number) == 0;

    errno = 0;
    const struct passwd *entry = is_number ? getpwuid(number) : getpwnam(user);
    if (!entry)
        return is_number && means_absent(errno) ? 0 : refuse("user", user, errno, error);

    int n_found = NGROUPS_MAX;
    auto_free char *name = strdup(entry->pw_name);
    auto_free gid_t *found = malloc(NGROUPS_MAX * sizeof(gid_t));
    if (!name || !found)
        return error_oom(error);
    if (getgrouplist(name, gid, found, &n_found) < 0)
        return error_set(error, E2BIG, "cannot list the groups of user '%s'", user);

    gid_t *all = reallocarray(*groups, *count + (size_t)n_found + 1, sizeof(gid_t));
    if (!all)
        return error_oom(error);
    for (int i = 0; i < n_found; i++)
        if (!has_gid(all, *count, found[i]))
            all[(*count)++] = found[i];
    *groups = all;
    return 0;
}

char *account_user_name(uid_t uid) {
    const struct passwd *entry = getpwuid(uid);
    return entry ? strdup(entry->pw_name) : text_format("%u", uid);
}
