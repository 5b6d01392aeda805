#include "common/paths.h"

#include <limits.h>

#include "common/text.h"

char *path_beside(const char *file, const char *path) {
    const char *slash = path[0] == '/' ? NULL : strrchr(file, '/');
    return text_format("%.*s%s", slash ? (int)(slash + 1 - file) : 0, file, path);
}

static const char *find_prefix(char buffer[static PATH_MAX]) {
    ssize_t length = readlink("/proc/self/exe", buffer, PATH_MAX - 1);
    if (length <= 0)
        return INSTALL_PREFIX;
    buffer[length] = '\0';

    char *slash = strrchr(buffer, '/');
    if (slash)
        *slash = '\0';
    if (!text_ends_with(buffer, "/" INSTALL_BINDIR))
        return INSTALL_PREFIX;
    buffer[strlen(buffer) - strlen("/" INSTALL_BINDIR)] = '\0';
    return buffer;
}

char *install_path(const char *directory, const char *name) {
    char buffer[PATH_MAX];
    const char *separator = name ? "/" : "";

    if (directory[0] == '/')
        return text_format("%s%s%s", directory, separator, text_or(name, ""));
    return text_format("%s/%s%s%s", find_prefix(buffer), directory, separator, text_or(name, ""));
}

static char *runtime_dir(bool must_exist) {
    const char *chosen = secure_getenv(RUNTIME_DIR_VARIABLE);
    if (!text_is_empty(chosen))
        return strdup(chosen);

    const char *user_dir = secure_getenv("XDG_RUNTIME_DIR");
    if (geteuid() != 0 && !text_is_empty(user_dir)) {
        auto_free char *own = text_format("%s/zygote-supervisor", user_dir);
        if (!own || !must_exist || access(own, F_OK) == 0)
            return TAKE(own);
    }
    return strdup(SYSTEM_RUNTIME_DIR);
}

char *runtime_dir_for_server(void) {
    return runtime_dir(false);
}

char *runtime_dir_for_client(void) {
    return runtime_dir(true);
}

char *state_dir_for(const char *runtime_dir) {
    /* A private supervisor must not touch the system's state. */
    if (text_equal(runtime_dir, SYSTEM_RUNTIME_DIR))
        return install_path(INSTALL_STATEDIR, NULL);
    return text_format("%s/state", runtime_dir);
}
