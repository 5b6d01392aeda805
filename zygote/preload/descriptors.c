#include "zygote/preload/descriptors.h"

#include <fcntl.h>
#include <limits.h>

#include "common/parse.h"
#include "common/vector.h"

/* Above a service's sockets, and whatever a child holds while it is specialised. */
#define FIRST_PRELOAD_FD 128

static char *const always_allowed[] = {"/dev/null", "/dev/random", "/dev/urandom", NULL};

static int fd_list_add(FdList *list, int fd) {
    int r = array_reserve(&list->fds, &list->capacity, list->count + 1, sizeof(int));
    if (r >= 0)
        list->fds[list->count++] = fd;
    return r;
}

static bool fd_list_contains(const FdList *list, int fd) {
    for (size_t i = 0; i < list->count; i++)
        if (list->fds[i] == fd)
            return true;
    return false;
}

static void fd_list_done(FdList *list) {
    free(list->fds);
}

static int list_open_descriptors(FdList *list, Error *error) {
    auto_closedir DIR *directory = opendir("/proc/self/fd");
    if (!directory)
        return error_errno(error, errno, "cannot read /proc/self/fd");

    for (struct dirent *entry; (entry = readdir(directory));) {
        uint64_t fd;
        if (parse_unsigned(entry->d_name, INT_MAX, &fd) >= 0 && (int)fd != dirfd(directory) &&
            fd_list_add(list, (int)fd) < 0)
            return error_oom(error);
    }
    return 0;
}

static void occupy_low_numbers(FdList *placeholders) {
    long first_free = MIN(FIRST_PRELOAD_FD, sysconf(_SC_OPEN_MAX) / 2);

    auto_close int fd = open("/", O_PATH | O_CLOEXEC);
    while (fd >= 0 && fd < first_free && fd_list_add(placeholders, fd) >= 0)
        fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
}

int descriptor_watch_begin(DescriptorWatch *watch, Error *error) {
    occupy_low_numbers(&watch->placeholders);
    return list_open_descriptors(&watch->known, error);
}

void descriptor_watch_done(DescriptorWatch *watch) {
    for (size_t i = 0; i < watch->placeholders.count; i++)
        close(watch->placeholders.fds[i]);
    fd_list_done(&watch->placeholders);
    fd_list_done(&watch->known);
}

static int adopt(Descriptors *descriptors, int fd, Error *error) {
    char link[32];
    char path[PATH_MAX] = "";

    snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
    if (readlink(link, path, sizeof(path) - 1) < 0)
        return error_errno(error, errno, "cannot read %s", link);
    if (!strv_has_match(always_allowed, path) && !strv_has_match(descriptors->allowed.items, path))
        return error_set(error, EBADF,
                         "it leaves a descriptor open on %s; if that is meant, allow it with "
                         "--preload-allow-descriptor (allow-descriptors)",
                         path);

    KeptDescriptor kept = {
        .fd = fd,
        .flags = fcntl(fd, F_GETFL) | (fcntl(fd, F_GETFD) & FD_CLOEXEC ? O_CLOEXEC : 0),
        .offset = lseek(fd, 0, SEEK_CUR),
    };
    if (array_reserve(&descriptors->kept, &descriptors->capacity, descriptors->n_kept + 1,
                      sizeof(kept)) < 0)
        return error_oom(error);
    /* Sockets and pipes have no path to open. */
    kept.path = strdup(path[0] == '/' ? path : "/dev/null");
    if (!kept.path)
        return error_oom(error);
    descriptors->kept[descriptors->n_kept++] = kept;
    return 0;
}

int descriptors_adopt(Descriptors *descriptors, const DescriptorWatch *watch, Error *error) {
    AUTO_DONE(fd_list_done) FdList now = {};

    descriptors->owner = getpid();
    int r = list_open_descriptors(&now, error);
    for (size_t i = 0; r >= 0 && i < now.count; i++)
        if (!fd_list_contains(&watch->known, now.fds[i]))
            r = adopt(descriptors, now.fds[i], error);
    return r;
}

static int reopen(const KeptDescriptor *kept) {
    auto_close int fd = open(kept->path, kept->flags | O_NOCTTY);
    if (fd < 0 || (kept->offset > 0 && lseek(fd, kept->offset, SEEK_SET) < 0))
        return -errno;
    if (fd == kept->fd)
        return take_fd(&fd);
    return or_errno(dup3(fd, kept->fd, kept->flags & O_CLOEXEC));
}

int descriptors_reopen(const Descriptors *descriptors, Error *error) {
    for (size_t i = 0; i < descriptors->n_kept && getpid() != descriptors->owner; i++) {
        if (fcntl(descriptors->kept[i].fd, F_GETFD) >= 0)
            return error_set(error, EBUSY, "descriptor %d cannot be passed: a preload has %s there",
                             descriptors->kept[i].fd, descriptors->kept[i].path);
        int r = reopen(&descriptors->kept[i]);
        /* Never -ENOENT, which would say that the target is missing. */
        if (r < 0)
            return error_set(error, EBADF, "cannot reopen %s, which a preload keeps open: %s",
                             descriptors->kept[i].path, strerror(-r));
    }
    return 0;
}

void descriptors_done(Descriptors *descriptors) {
    strv_builder_done(&descriptors->allowed);
    for (size_t i = 0; i < descriptors->n_kept; i++)
        free(descriptors->kept[i].path);
    free(descriptors->kept);
}
