#include "supervisor/host/systemd/context.h"

#include <glob.h>
#include <grp.h>
#include <limits.h>
#include <pwd.h>

#include "common/launch/accounts.h"
#include "supervisor/host/base/environment.h"
#include "supervisor/host/systemd/environment-file.h"
#include "supervisor/host/systemd/obstacle.h"

static int add_files(StrvBuilder *environment, const char *pattern, Error *error) {
    AUTO_DONE(globfree) glob_t found = {0};
    bool is_optional = pattern[0] == '-';

    (void)glob(pattern + is_optional, GLOB_NOCHECK, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        int r = environment_file_read(found.gl_pathv[i], environment, error);
        if (r < 0 && !is_optional)
            return r;
    }
    return 0;
}

static int enter_environment(const UnitProperties *unit, const char *runtime_dir, uid_t uid,
                             Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder environment = {0};

    environment_inherit(&environment, runtime_dir);
    if (uid != ID_UNCHANGED)
        environment_describe_user(&environment, uid);
    STRV_FOREACH(assignment, unit->environment)
        strv_assign(&environment, assignment);
    STRV_FOREACH(pattern, unit->environment_files) {
        int r = add_files(&environment, pattern, error);
        if (r < 0)
            return r;
    }
    strv_assignf(&environment, "MAINPID=%u", unit->main_pid);
    return strv_finish(&environment, &environ) < 0 ? error_oom(error) : 0;
}

/* systemd's numbers come first, since a dynamic user may have no name that can be looked up. */
static int find_ids(const UnitProperties *unit, Profile *profile, Error *error) {
    int r = 0;

    if (unit->user && unit->uid != ID_UNCHANGED && unit->gid != ID_UNCHANGED) {
        profile->uid = unit->uid;
        profile->gid = unit->gid;
        return 0;
    }
    if (unit->user)
        r = account_find_user(unit->user, &profile->uid, &profile->gid, error);
    return r >= 0 && unit->group ? account_find_group(unit->group, &profile->gid, error) : r;
}

static int find_groups(const UnitProperties *unit, Profile *profile, Error *error) {
    static gid_t groups[NGROUPS_MAX];
    const struct passwd *account = unit->user ? getpwuid(profile->uid) : NULL;
    int count = account ? NGROUPS_MAX : 0;

    if (account && getgrouplist(account->pw_name, profile->gid, groups, &count) < 0)
        return error_set(error, E2BIG, "%s has too many groups", unit->user);
    STRV_FOREACH(name, unit->groups) {
        int r = count < NGROUPS_MAX ? account_find_group(name, &groups[count++], error) : 0;
        if (r < 0)
            return r;
    }
    profile->set_groups = true;
    profile->groups = groups;
    profile->n_groups = (size_t)count;
    return 0;
}

static int enter_directory(const UnitProperties *unit, Error *error) {
    const char *path = text_or(unit->directory, "/");
    bool is_optional = path[0] == '!';

    path += is_optional;
    if (text_equal(path, "~"))
        path = text_or(getenv("HOME"), "/");
    if (chdir(path) < 0 && !is_optional)
        return error_errno(error, errno, "cannot enter the directory %s", path);
    return 0;
}

int unit_context_enter(const UnitProperties *unit, const char *runtime_dir, ProfileUse use,
                       Error *error) {
    Profile profile = PROFILE_UNCHANGED;

    int r = systemd_is_users() ? 0 : find_ids(unit, &profile, error);
    if (r >= 0 && !systemd_is_users())
        r = find_groups(unit, &profile, error);
    if (r >= 0)
        r = enter_environment(unit, runtime_dir, profile.uid, error);
    if (r >= 0)
        r = profile_apply(&profile, use, error);
    return r < 0 ? r : enter_directory(unit, error);
}
