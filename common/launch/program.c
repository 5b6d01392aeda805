#include "common/launch/program.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "common/text.h"

static int check_executable(const char *path) {
    struct stat file;

    if (stat(path, &file) < 0 || S_ISDIR(file.st_mode))
        return -ENOENT;
    return faccessat(AT_FDCWD, path, X_OK, AT_EACCESS) == 0 ? 0 : -EACCES;
}

int program_find(const char *name, char **ret) {
    const char *directories = text_or(getenv("PATH"), DEFAULT_PATH);
    auto_free char *found = NULL;
    int result = -ENOENT;

    if (strchr(name, '/')) {
        found = strdup(name);
        result = found ? 0 : -ENOMEM;
    }
    for (const char *at = directories; !found && at;
         at = strchr(at, ':') ? strchr(at, ':') + 1 : NULL) {
        int length = (int)strcspn(at, ":");
        auto_free char *path = text_format("%.*s%s%s", length, at, length > 0 ? "/" : "./", name);
        int r = path ? check_executable(path) : -ENOMEM;
        if (r != -ENOENT)
            result = r;
        if (r == 0)
            found = TAKE(path);
    }
    if (found)
        *ret = TAKE(found);
    return result;
}

int program_execute(char *const *argv, Error *error) {
    auto_free char *path = NULL;

    int r = program_find(argv[0], &path);
    if (r >= 0)
        r = or_errno(execv(path, argv));
    return error_errno(error, r, "cannot execute %s", argv[0]);
}
