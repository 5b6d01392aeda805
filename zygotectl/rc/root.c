#include "zygotectl/rc/root.h"

#include <fnmatch.h>
#include <linux/openat2.h>
#include <sys/syscall.h>

#include "common/fs.h"
#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/cli.h"

/* A ".." fails with EAGAIN if anything on the machine is renamed or mounted meanwhile. */
static int open_in_root(int root_fd, const char *path) {
    struct open_how how = {.flags = O_PATH | O_CLOEXEC, .resolve = RESOLVE_IN_ROOT};
    int fd;

    do
        fd = (int)syscall(SYS_openat2, root_fd, path, &how, sizeof(how));
    while (fd < 0 && errno == EAGAIN);
    return fd;
}

char *rc_root_resolve(const RcFiles *files, const char *path) {
    auto_close int root_fd = open(files->root, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (root_fd < 0)
        return NULL;
    auto_close int fd = open_in_root(root_fd, path);
    if (fd < 0)
        return NULL;
    auto_free char *link = must(text_format("/proc/self/fd/%d", fd));
    return realpath(link, NULL);
}

bool rc_root_has(const RcFiles *files, const char *path) {
    auto_free char *resolved = rc_root_resolve(files, path);
    return resolved != NULL;
}

const char *rc_root_name(RcFiles *files, const char *path) {
    return rc_format(&files->arena, "%s/%s", files->root, path + strspn(path, "/"));
}

const char *rc_root_mend(RcFiles *files, const char *path) {
    static const struct {
        const char *directory, *host;
    } links[] = {
        {"/etc/", "/system"},         {"/vendor/", "/system"},      {"/product/", "/system"},
        {"/system_ext/", "/system"},  {"/system_dlkm/", "/system"}, {"/odm/", "/vendor"},
        {"/vendor_dlkm/", "/vendor"}, {"/odm_dlkm/", "/vendor"},
    };

    for (size_t i = 0; files->is_whole_image && i < ARRAY_SIZE(links); i++) {
        const char *directory = links[i].directory;
        if (!text_after(path, directory) || rc_root_has(files, path) ||
            rc_root_has(files, rc_format(&files->arena, "%setc", directory)))
            continue;
        const char *mended = rc_format(&files->arena, "%s%s", links[i].host, path);
        if (!rc_root_has(files, mended))
            break;
        rc_files_assume(files, NULL, "%s leads to %s%s, since the image has no such link",
                        directory, links[i].host, directory);
        return mended;
    }
    return path;
}

/* init reads a directory's files whatever their suffix, but a checkout has more than an image. */
static int is_not_backup(const struct dirent *entry) {
    static const char *const patterns[] = {
        ".*", "#*", "*~", "*.bak", "*.orig", "*.rej", "*.swp", "*.dpkg-*", "*.ucf-*", "*.rpm*",
    };

    for (size_t i = 0; i < ARRAY_SIZE(patterns); i++)
        if (fnmatch(patterns[i], entry->d_name, 0) == 0)
            return false;
    return true;
}

char **rc_list_directory(Arena *arena, const char *directory) {
    auto_free struct dirent **entries = NULL;

    /* zygotectl stays in the C locale, so this is the order of bytes. */
    int count = scandir(directory, &entries, is_not_backup, alphasort);
    if (count < 0)
        return NULL;

    char **names = must(arena_new(arena, char *, count + 1));
    for (int i = 0; i < count; i++) {
        auto_free struct dirent *entry = entries[i];
        names[i] = must(arena_text(arena, entry->d_name));
    }
    return names;
}

char **rc_root_list(RcFiles *files, const char *path) {
    auto_free char *resolved = rc_root_resolve(files, path);
    char **names = resolved ? rc_list_directory(&files->arena, resolved) : NULL;

    return names ? names : must(arena_strv(&files->arena, NULL));
}

char **rc_root_complete(RcFiles *files, const char *before, const char *after) {
    const char *stem = basename(before);
    auto_free char *directory = must(text_format("/%.*s", (int)(stem - before), before));
    char **names = rc_root_list(files, directory), **kept = names;

    for (char **name = names; *name; name++) {
        const char *rest = text_after(*name, stem);
        if (rest && strlen(rest) > strlen(after) && text_ends_with(rest, after))
            *kept++ = rc_format(&files->arena, "%.*s", (int)(strlen(rest) - strlen(after)), rest);
    }
    *kept = NULL;
    return names;
}
