/* --mount-external-MODE: a mount namespace, with the bind mounts configured for that mode. */
#include <sched.h>
#include <sys/mount.h>
#include <sys/statvfs.h>

#include "common/android-ids.h"
#include "common/text.h"
#include "zygote/child/internal.h"

/* %u is the uid, %U the Android user that it belongs to, and %% a percent sign. */
static char *expand(const char *pattern, uid_t uid) {
    char *path = malloc(strlen(pattern) * sizeof("4294967295") + 1);
    if (!path)
        return NULL;

    char *out = path;
    for (const char *in = pattern; *in != '\0'; in++) {
        if (in[0] == '%' && (in[1] == 'u' || in[1] == 'U')) {
            out += sprintf(out, "%u", *++in == 'u' ? uid : uid / ANDROID_IDS_PER_USER);
            continue;
        }
        in += in[0] == '%' && in[1] == '%';
        *out++ = *in;
    }
    *out = '\0';
    return path;
}

static int make_read_only(const char *path) {
    struct statvfs now;

    if (statvfs(path, &now) < 0)
        return -errno;
    /* A remount drops the restrictions that it does not repeat. These ST_ flags equal the MS_. */
    unsigned long kept = now.f_flag & (ST_NOSUID | ST_NODEV | ST_NOEXEC);
    return or_errno(mount(NULL, path, NULL, MS_REMOUNT | MS_BIND | MS_RDONLY | kept, NULL));
}

static int bind_storage(const StorageMount *storage, uid_t uid, Error *error) {
    auto_free char *source = expand(storage->source, uid);
    auto_free char *target = expand(storage->target, uid);
    if (!source || !target)
        return error_oom(error);

    /* Mounts below a read-only source would stay writable, so they are left out. */
    if (mount(source, target, NULL, storage->read_only ? MS_BIND : MS_BIND | MS_REC, NULL) < 0)
        return error_errno(error, errno, "cannot mount %s on %s", source, target);
    int r = storage->read_only ? make_read_only(target) : 0;
    return r < 0 ? error_errno(error, r, "cannot make %s read-only", target) : 0;
}

static bool has_storage(const Settings *settings, const char *mode) {
    for (size_t i = 0; i < settings->n_mounts; i++)
        if (text_equal(settings->mounts[i].mode, mode))
            return true;
    return false;
}

int storage_enter(const Settings *settings, const char *mode, uid_t uid, Error *error) {
    /* Android's clients always name a mode, and an unprivileged zygote still serves them. */
    if (unshare(CLONE_NEWNS) < 0)
        return errno == EPERM && !has_storage(settings, mode)
                   ? 0
                   : error_errno(error, errno, "cannot make a mount namespace");
    if (mount(NULL, "/", NULL, MS_SLAVE | MS_REC, NULL) < 0)
        return error_errno(error, errno, "cannot keep the app's mounts from the host");

    int r = 0;
    for (size_t i = 0; r >= 0 && i < settings->n_mounts; i++)
        if (text_equal(settings->mounts[i].mode, mode))
            r = bind_storage(&settings->mounts[i], uid, error);
    return r;
}
