#include "supervisor/host/file-commands.h"

#include <libgen.h>
#include <poll.h>
#include <sys/stat.h>

#include "common/fs.h"
#include "common/parse.h"
#include "common/strv.h"
#include "supervisor/host/base/identity.h"

#define WAIT_DEFAULT (5 * USEC_PER_SEC)
/* inotify says nothing about /sys and /proc, which is where most waits look. */
#define WAIT_POLL_MSEC 10
#define COPY_SIZE_MAX ((size_t)64 << 20)

static int write_file(const char *path, const char *data, size_t size, Error *error) {
    auto_close int fd =
        open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_NOCTTY | O_CLOEXEC, 0600);
    int r = fd < 0 ? -errno : fd_write_all(fd, data, size);
    return r < 0 ? error_errno(error, r, "cannot write to %s", path) : 0;
}

static int copy_file(const char *from, const char *to, Error *error) {
    auto_free char *data = NULL;
    size_t size = 0;

    auto_close int fd = open(from, O_RDONLY | O_NOFOLLOW | O_NOCTTY | O_CLOEXEC);
    int r = fd < 0 ? -errno : fd_read_all(fd, COPY_SIZE_MAX, &data, &size);
    if (r < 0)
        return error_errno(error, r, "cannot read %s", from);
    return write_file(to, data, size, error);
}

static int read_mode(const char *text, mode_t *ret, Error *error) {
    if (parse_mode(text, ret) < 0)
        return error_set(error, EINVAL, "'%s' is not an octal mode", text);
    return 0;
}

static int change_mode(const char *text, const char *path, Error *error) {
    mode_t mode;

    int r = read_mode(text, &mode, error);
    if (r >= 0 && fchmodat(AT_FDCWD, path, mode, AT_SYMLINK_NOFOLLOW) < 0)
        return error_errno(error, errno, "cannot change the mode of %s", path);
    return r;
}

static int change_owner(const char *user, const char *group, const char *path, Error *error) {
    uid_t uid;
    gid_t gid;

    int r = owner_resolve(user, group, &uid, &gid, error);
    if (r >= 0 && lchown(path, uid, group ? gid : ID_UNCHANGED) < 0)
        return error_errno(error, errno, "cannot change the owner of %s", path);
    return r;
}

/* PATH [MODE [USER [GROUP]]]. The mode comes last, because chown clears the set-id bits. */
static int make_directory(char *const *arguments, Error *error) {
    size_t count = strv_length(arguments);
    const char *path = arguments[0];
    mode_t mode = 0755;

    auto_free char *parent = strdup(path);
    int r = count > 1 ? read_mode(arguments[1], &mode, error) : 0;
    if (r < 0)
        return r;
    r = parent ? directory_make(dirname(parent), 0755) : -ENOMEM;
    if (r >= 0)
        r = directory_make(path, mode);
    if (r < 0)
        return error_errno(error, r, "cannot create %s", path);

    if (count > 2)
        r = change_owner(arguments[2], arguments[3], path, error);
    return r >= 0 && count > 1 ? change_mode(arguments[1], path, error) : r;
}

static int wait_for_path(const char *path, const char *duration, Error *error) {
    usec_t timeout = WAIT_DEFAULT;

    if (duration && parse_duration(duration, &timeout) < 0)
        return error_set(error, EINVAL, "'%s' is not a duration", duration);
    for (usec_t deadline = usec_add(usec_now(), timeout); access(path, F_OK) < 0;) {
        if (usec_now() >= deadline)
            return error_set(error, ETIMEDOUT, "%s did not appear within %s", path,
                             usec_format(timeout).text);
        (void)poll(NULL, 0, WAIT_POLL_MSEC);
    }
    return 0;
}

static int check_removal(int result, const char *path, Error *error) {
    if (result < 0 && errno != ENOENT)
        return error_errno(error, errno, "cannot remove %s", path);
    return 0;
}

int file_command_run(CommandVerb verb, char *const *arguments, Error *error) {
    switch (verb) {
    case COMMAND_WRITE:
        return write_file(arguments[0], arguments[1], strlen(arguments[1]), error);
    case COMMAND_COPY:
        return copy_file(arguments[0], arguments[1], error);
    case COMMAND_MKDIR:
        return make_directory(arguments, error);
    case COMMAND_CHMOD:
        return change_mode(arguments[0], arguments[1], error);
    case COMMAND_CHOWN:
        return arguments[2] ? change_owner(arguments[0], arguments[1], arguments[2], error)
                            : change_owner(arguments[0], NULL, arguments[1], error);
    case COMMAND_SYMLINK:
        if (symlink(arguments[0], arguments[1]) < 0)
            return error_errno(error, errno, "cannot create %s", arguments[1]);
        return 0;
    case COMMAND_RM:
        return check_removal(unlink(arguments[0]), arguments[0], error);
    case COMMAND_RMDIR:
        return check_removal(rmdir(arguments[0]), arguments[0], error);
    case COMMAND_WAIT:
        return wait_for_path(arguments[0], arguments[1], error);
    default:
        return error_set(error, EINVAL, "%s is not a file command", command_verb_name(verb));
    }
}
