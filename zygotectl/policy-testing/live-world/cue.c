#include "zygotectl/policy-testing/live-world/cue.h"

#include "common/fs.h"

/* No service's name starts with a dot. */
#define DRAFT ".draft"

int cue_write(int directory_fd, const char *service, const Cue *cue) {
    auto_close int fd = openat(directory_fd, DRAFT, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (fd < 0)
        return -errno;

    int r = fd_write_all(fd, cue, sizeof(*cue));
    return r < 0 ? r : or_errno(renameat(directory_fd, DRAFT, directory_fd, service));
}

Cue cue_read(int directory_fd, const char *service) {
    auto_close int fd = openat(directory_fd, service, O_RDONLY | O_CLOEXEC);
    Cue cue;

    if (fd >= 0 && read(fd, &cue, sizeof(cue)) == sizeof(cue))
        return cue;
    return (Cue){{BEHAVIOUR_HEALTHY, .stop_signal = SIGTERM}};
}
