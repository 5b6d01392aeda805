#include "zygote/server/file-watch.h"

#include <fcntl.h>
#include <mntent.h>
#include <poll.h>
#include <sys/inotify.h>
#include <sys/stat.h>

#include "common/text.h"
#include "common/vector.h"
#include "zygote/preload/program.h"

#define MOUNTS "/proc/self/mounts"
#define LINKS_MAX 8

/* The events to watch for. First those of a directory that a path only passes through: it cannot
 * be removed before what is in it, which has a watch of its own. */
#define OF_A_PASSAGE (IN_MOVE_SELF | IN_DELETE_SELF)
/* The loss of a name is IN_ATTRIB. IN_DELETE_SELF waits for whoever has the file open. */
#define OF_A_LINK (OF_A_PASSAGE | IN_ATTRIB)
#define OF_A_LISTING (OF_A_LINK | IN_CREATE | IN_DELETE | IN_MOVE)
/* Programs open libraries all the time, and a write to one that is mapped reaches every process. */
#define OF_A_LIBRARY (OF_A_LINK | IN_MODIFY | IN_CLOSE_WRITE)
#define OF_A_FILE (OF_A_LIBRARY | IN_OPEN)

typedef enum Found {
    FOUND_UNSURE,
    FOUND_NOTHING,
    FOUND_FILE,
    FOUND_DIRECTORY
} Found;

/* These change only through this kernel, file by file. btrfs can drop a whole subvolume. */
static char *const notifying[] = {"erofs",  "ext2",     "ext3",  "ext4",  "f2fs", "overlay",
                                  "rootfs", "squashfs", "tmpfs", "ubifs", "xfs",  NULL};

void file_watch_open(FileWatch *watch) {
    watch->fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    watch->failure = watch->fd < 0 ? errno : 0;
}

static int compare_inodes(const void *a, const void *b) {
    return (*(const ino_t *)a > *(const ino_t *)b) - (*(const ino_t *)a < *(const ino_t *)b);
}

static void take_event(FileWatch *watch, const struct inotify_event *event) {
    if (event->mask & IN_Q_OVERFLOW)
        watch->failure = EOVERFLOW;
    if ((event->mask & IN_IGNORED) || (size_t)event->wd >= watch->n_inodes)
        return;
    if (array_reserve(&watch->restless, &watch->restless_capacity, watch->n_restless + 1,
                      sizeof(ino_t)) < 0)
        watch->failure = ENOMEM;
    else
        watch->restless[watch->n_restless++] = watch->inodes[event->wd];
}

static void read_events(FileWatch *watch) {
    _Alignas(struct inotify_event) char events[4096];

    for (ssize_t size; (size = read(watch->fd, events, sizeof(events))) > 0;)
        for (const char *at = events; at < events + size;) {
            const struct inotify_event *event = (const void *)at;
            take_event(watch, event);
            at = event->name + event->len;
        }
    if (watch->n_restless > 0)
        qsort(watch->restless, watch->n_restless, sizeof(ino_t), compare_inodes);
}

static int read_mounts(FileWatch *watch) {
    char line[3 * PATH_MAX];
    struct mntent mount;
    bool has_root = false;

    /* Opened anew, so that poll() tells only of mounts that come after this. */
    close_fd(&watch->mounts_fd);
    watch->mounts_fd = open(MOUNTS, O_RDONLY | O_CLOEXEC);
    auto_fclose FILE *table = watch->mounts_fd < 0 ? NULL : fopen(MOUNTS, "re");
    if (!table)
        return -errno;

    strv_builder_done(&watch->silent);
    while (getmntent_r(table, &mount, line, sizeof(line))) {
        has_root |= text_equal(mount.mnt_dir, "/");
        if (!strv_contains(notifying, mount.mnt_type))
            strv_add(&watch->silent, mount.mnt_dir);
    }
    if (!has_root) /* in a chroot */
        strv_add(&watch->silent, "/");
    return watch->silent.failed ? -ENOMEM : ferror(table) ? -EIO : 0;
}

void file_watch_begin(FileWatch *watch) {
    watch->is_quiet = false;
    watch->directory[0] = '\0';
    read_events(watch);
    if (watch->failure == 0)
        watch->failure = -read_mounts(watch);
}

static void remember(FileWatch *watch, size_t descriptor, ino_t inode) {
    if (array_reserve(&watch->inodes, &watch->inodes_capacity, descriptor + 1, sizeof(ino_t)) < 0) {
        watch->failure = ENOMEM;
        return;
    }
    while (watch->n_inodes <= descriptor)
        watch->inodes[watch->n_inodes++] = 0;
    watch->inodes[descriptor] = inode;
}

/* Each watch ends with its first event, so that a busy file does not fill the queue. */
static bool add(FileWatch *watch, const char *path, const struct stat *file, uint32_t events) {
    struct stat again;

    if ((events & ~OF_A_LINK) && watch->n_restless > 0 &&
        bsearch(&file->st_ino, watch->restless, watch->n_restless, sizeof(ino_t), compare_inodes))
        return false;
    int descriptor =
        inotify_add_watch(watch->fd, path, events | IN_DONT_FOLLOW | IN_MASK_ADD | IN_ONESHOT);
    if (descriptor < 0 && errno == ENOSPC)
        watch->failure = ENOSPC;
    if (descriptor < 0)
        return false;
    remember(watch, (size_t)descriptor, file->st_ino);
    return lstat(path, &again) == 0 && again.st_ino == file->st_ino &&
           again.st_mode == file->st_mode;
}

/* Watches the entries of the directory, and those of its parent. If a directory is removed while a
 * process is in it, only its parent has an event. */
static bool add_listing(FileWatch *watch, const char *directory) {
    for (int up = 0; up < 2; up++) {
        auto_free char *path = text_format("%s/%s", directory, up ? ".." : "");
        struct stat file;
        if (!path || lstat(path, &file) < 0 || !add(watch, path, &file, OF_A_LISTING))
            return false;
    }
    return true;
}

static void go_up(char *at) {
    char *slash = strrchr(at, '/');
    if (slash)
        *slash = '\0';
}

static Found walk(FileWatch *watch, char *at, const char *path, int n_links);

static Found follow_link(FileWatch *watch, char *at, int n_links) { // NOLINT(misc-no-recursion)
    char target[PATH_MAX] = "";

    if (n_links >= LINKS_MAX || readlink(at, target, sizeof(target) - 1) < 0)
        return FOUND_UNSURE;
    go_up(at);
    return walk(watch, at, target, n_links + 1);
}

static Found cover_absence(FileWatch *watch, const char *path) {
    auto_free char *directory = strdup(path);
    struct stat file;

    if (directory)
        go_up(directory);
    bool is_absent = directory && add_listing(watch, directory) && lstat(path, &file) < 0;
    return is_absent && errno == ENOENT ? FOUND_NOTHING : FOUND_UNSURE;
}

static Found arrive(FileWatch *watch, char *at, int n_links) { // NOLINT(misc-no-recursion)
    struct stat file;

    /* Ahead of any call, which could hang on a server. */
    if (strv_contains(watch->silent.items, at))
        return FOUND_UNSURE;
    if (lstat(at, &file) < 0)
        return errno == ENOENT ? cover_absence(watch, at) : FOUND_UNSURE;
    if (S_ISLNK(file.st_mode))
        return add(watch, at, &file, OF_A_LINK) ? follow_link(watch, at, n_links) : FOUND_UNSURE;
    if (S_ISDIR(file.st_mode))
        return add(watch, at, &file, OF_A_PASSAGE) ? FOUND_DIRECTORY : FOUND_UNSURE;

    uint32_t events = program_has_library_name(at) ? OF_A_LIBRARY : OF_A_FILE;
    return S_ISREG(file.st_mode) && add(watch, at, &file, events) ? FOUND_FILE : FOUND_UNSURE;
}

/* Resolves the path as the kernel does, and watches all that it passes. "at" is the directory to
 * start from, with no links in it and empty for the root, and becomes the place that is reached. */
static Found walk(FileWatch *watch, char *at, const char *path, // NOLINT(misc-no-recursion)
                  int n_links) {
    Found found = FOUND_DIRECTORY;

    if (path[0] == '/')
        at[0] = '\0';
    while (found == FOUND_DIRECTORY && *(path += strspn(path, "/"))) {
        size_t length = strcspn(path, "/");
        size_t used = strlen(at);
        if (used + 1 + length >= PATH_MAX)
            return FOUND_UNSURE;
        if (length == 2 && text_after(path, "..")) {
            if (!add_listing(watch, at)) /* it may be empty, and so be removed */
                return FOUND_UNSURE;
            go_up(at);
        } else if (length > 1 || path[0] != '.') {
            snprintf(at + used, PATH_MAX - used, "/%.*s", (int)length, path);
            found = arrive(watch, at, n_links);
        }
        path += length;
    }
    return found == FOUND_FILE && path[0] != '\0' ? FOUND_UNSURE : found;
}

/* Most paths are in the same directory as the one before. */
static Found walk_to_directory(FileWatch *watch, const char *path, size_t length) {
    if (strncmp(path, watch->directory, length) == 0 && watch->directory[length] == '\0')
        return FOUND_DIRECTORY;

    snprintf(watch->directory, sizeof(watch->directory), "%.*s", (int)length, path);
    Found found = walk(watch, watch->resolved, watch->directory, 0);
    if (found != FOUND_DIRECTORY)
        watch->directory[0] = '\0';
    return found;
}

bool file_watch_cover(FileWatch *watch, const char *path) {
    const char *name = basename(path);
    char at[PATH_MAX];

    if (watch->failure || path[0] != '/' || strlen(path) >= PATH_MAX ||
        strv_contains(watch->silent.items, "/"))
        return false;
    Found found = walk_to_directory(watch, path, (size_t)(name - path));
    if (found != FOUND_DIRECTORY)
        return found == FOUND_NOTHING;

    snprintf(at, sizeof(at), "%s", watch->resolved);
    found = walk(watch, at, name, 0);
    return found == FOUND_DIRECTORY ? add_listing(watch, at) : found != FOUND_UNSURE;
}

static const char *limit_behind(const FileWatch *watch) {
    if (watch->fd < 0)
        return watch->failure == EMFILE ? "max_user_instances" : NULL;
    if (watch->failure == ENOSPC)
        return "max_user_watches";
    return watch->failure == EOVERFLOW ? "max_queued_events" : NULL;
}

int file_watch_end(FileWatch *watch, Error *error) {
    watch->is_quiet = watch->failure == 0;
    if (watch->is_quiet)
        return 0;

    /* The watches are given back for the user's other programs. Closing the descriptor would not do
     * that, because the zygote's copy holds it too. */
    for (size_t descriptor = 0; descriptor < watch->n_inodes; descriptor++)
        (void)inotify_rm_watch(watch->fd, (int)descriptor);
    const char *limit = limit_behind(watch);
    return limit ? error_set(error, watch->failure, "fs.inotify.%s is too low", limit)
                 : error_set(error, watch->failure, "%s", strerror(watch->failure));
}

bool file_watch_is_quiet(FileWatch *watch) {
    struct pollfd news[] = {{watch->fd, POLLIN}, {watch->mounts_fd, POLLPRI}};

    watch->is_quiet = watch->is_quiet && poll(news, ARRAY_SIZE(news), 0) == 0;
    return watch->is_quiet;
}
