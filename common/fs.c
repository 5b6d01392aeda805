#include "common/fs.h"

#include <libgen.h>
#include <sys/stat.h>

#include "common/text.h"
#include "common/vector.h"

int fd_write_all(int fd, const void *data, size_t size) {
    for (const char *at = data; size > 0;) {
        ssize_t written = TEMP_FAILURE_RETRY(write(fd, at, size));
        if (written < 0)
            return -errno;
        at += written;
        size -= (size_t)written;
    }
    return 0;
}

void fd_ensure_stdio(void) {
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0)
            (void)open("/dev/null", O_RDWR);
}

int fd_set_nonblocking(int fd, bool nonblocking) {
    int flags = fcntl(fd, F_GETFL);
    if (flags < 0)
        return -errno;
    return or_errno(fcntl(fd, F_SETFL, nonblocking ? flags | O_NONBLOCK : flags & ~O_NONBLOCK));
}

int fd_close_others(const int *keep, size_t n_keep) {
    for (unsigned first = 3;;) {
        unsigned next_kept = ~0U;
        for (size_t i = 0; i < n_keep; i++)
            if (keep[i] >= (int)first)
                next_kept = MIN(next_kept, (unsigned)keep[i]);

        if (next_kept > first && close_range(first, next_kept - 1, 0) < 0)
            return -errno;
        if (next_kept == ~0U)
            return 0;
        first = next_kept + 1;
    }
}

int fd_read_all(int fd, size_t max_size, char **ret, size_t *ret_size) {
    auto_free char *data = NULL;
    size_t capacity = 0;
    size_t size = 0;

    for (;;) {
        int r = array_reserve(&data, &capacity, size + 4096, 1);
        if (r < 0)
            return r;
        ssize_t got = TEMP_FAILURE_RETRY(read(fd, data + size, capacity - size - 1));
        if (got < 0)
            return -errno;
        if (got == 0)
            break;
        size += (size_t)got;
        if (size > max_size)
            return -EFBIG;
    }
    data[size] = '\0';
    *ret = TAKE(data);
    if (ret_size)
        *ret_size = size;
    return 0;
}

int file_read(int dir_fd, const char *path, size_t max_size, char **ret, size_t *ret_size) {
    auto_close int fd = openat(dir_fd, path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0)
        return -errno;
    return fd_read_all(fd, max_size, ret, ret_size);
}

int file_read_short(int dir_fd, const char *path, char *buffer, size_t size) {
    auto_close int fd = openat(dir_fd, path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0)
        return -errno;
    ssize_t got = read(fd, buffer, size - 1);
    if (got < 0)
        return -errno;
    buffer[got] = '\0';
    return (int)got;
}

int file_write_short(int dir_fd, const char *path, const char *text) {
    auto_close int fd = openat(dir_fd, path, O_WRONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0)
        return -errno;
    return fd_write_all(fd, text, strlen(text));
}

static int write_and_sync(const char *path, const void *data, size_t size, mode_t mode) {
    auto_close int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, mode);
    if (fd < 0)
        return -errno;
    int r = fd_write_all(fd, data, size);
    if (r < 0)
        return r;
    return or_errno(fsync(fd));
}

int file_replace(const char *path, const void *data, size_t size, mode_t mode) {
    /* A fixed name, so that a writer killed half-way leaves one file behind and not one each. */
    auto_free char *staged = text_format("%s.new", path);
    if (!staged)
        return -ENOMEM;

    int r = write_and_sync(staged, data, size, mode);
    if (r >= 0)
        r = or_errno(rename(staged, path));
    if (r < 0) {
        (void)unlink(staged);
        return r;
    }

    auto_close int directory = open(dirname(staged), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory < 0)
        return -errno;
    return or_errno(fsync(directory));
}

bool file_is_executable(const char *path) {
    return faccessat(AT_FDCWD, path, X_OK, AT_EACCESS) == 0;
}

static int make_one_directory(const char *path, mode_t mode) {
    struct stat found;

    if (mkdir(path, mode) == 0)
        return or_errno(chmod(path, mode));
    int r = -errno;
    if (stat(path, &found) < 0)
        return r;
    return S_ISDIR(found.st_mode) ? 0 : -ENOTDIR;
}

int directory_make(const char *path, mode_t mode) {
    auto_free char *partial = strdup(path);
    if (!partial)
        return -ENOMEM;

    for (char *slash = partial + strspn(partial, "/"); (slash = strchr(slash, '/')); slash++) {
        *slash = '\0';
        int r = make_one_directory(partial, mode);
        if (r < 0)
            return r;
        *slash = '/';
    }
    return make_one_directory(path, mode);
}
