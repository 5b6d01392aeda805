#include "supervisor/host/state/runtime-dir.h"

#include <sys/stat.h>

#include "common/fs.h"
#include "common/log.h"
#include "common/paths.h"
#include "common/strv.h"
#include "common/text.h"

#define LOCK_FILE "lock"
#define NOTIFY_DIR "notify"

static void remove_sockets(const char *path) {
    auto_closedir DIR *directory = path ? opendir(path) : NULL;
    struct stat node;

    for (struct dirent *entry; directory && (entry = readdir(directory));)
        if (fstatat(dirfd(directory), entry->d_name, &node, AT_SYMLINK_NOFOLLOW) == 0 &&
            S_ISSOCK(node.st_mode))
            (void)unlinkat(dirfd(directory), entry->d_name, 0);
}

static int take_lock(RuntimeDir *runtime, Error *error) {
    const char *path = runtime->lock_path = text_format("%s/" LOCK_FILE, runtime->path);
    if (!path)
        return error_oom(error);
    auto_close int fd = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (fd < 0)
        return error_errno(error, errno, "cannot open %s", path);

    /* Unlike flock(), this is not shared with a child that has yet to close its descriptors. */
    if (fcntl(fd, F_SETLK, &(struct flock){.l_type = F_WRLCK}) < 0)
        return errno == EAGAIN || errno == EACCES
                   ? error_set(error, EBUSY,
                               "another supervisor is already running in %s; stop it, "
                               "or choose another --runtime-dir",
                               runtime->path)
                   : error_errno(error, errno, "cannot lock %s", path);
    runtime->lock_fd = take_fd(&fd);
    return 0;
}

static int make_socket_dir(const RuntimeDir *runtime, const char *name, char **ret, Error *error) {
    *ret = text_format("%s/%s", runtime->path, name);
    int r = *ret ? directory_make(*ret, 0755) : -ENOMEM;
    if (r < 0)
        return error_errno(error, r, "cannot create %s/%s", runtime->path, name);
    remove_sockets(*ret);
    return 0;
}

int runtime_dir_open(RuntimeDir *runtime, const char *path, Error *error) {
    int r = directory_make(path, 0755);
    if (r >= 0 && !(runtime->path = realpath(path, NULL)))
        r = -errno;
    if (r < 0)
        return error_errno(error, r, "cannot create the runtime directory %s", path);
    r = take_lock(runtime, error);
    if (r >= 0)
        r = make_socket_dir(runtime, RUNTIME_SOCKET_DIR, &runtime->socket_dir, error);
    if (r < 0)
        return r;
    return make_socket_dir(runtime, NOTIFY_DIR, &runtime->notify_dir, error);
}

static void remove_file(const RuntimeDir *runtime, const char *name) {
    auto_free char *path = text_format("%s/%s", runtime->path, name);
    if (path)
        (void)remove(path);
}

void runtime_dir_close(RuntimeDir *runtime) {
    /* The lock file stays: removing it would let two supervisors lock two different files. */
    if (runtime->lock_fd >= 0) {
        remove_file(runtime, RUNTIME_ZYGOTE_LIST);
        remove_file(runtime, NOTIFY_DIR);
        (void)!ftruncate(runtime->lock_fd, 0);
    }
    close_fd(&runtime->lock_fd);
    free(runtime->path);
    free(runtime->lock_path);
    free(runtime->socket_dir);
    free(runtime->notify_dir);
}

static int write_zygote_list(const char *path, const Config *config) {
    auto_free char *staged = text_format("%s.new", path);
    if (!staged)
        return -ENOMEM;
    auto_fclose FILE *out = fopen(staged, "we");
    if (!out)
        return -errno;

    for (size_t i = 0; i < config->services.count; i++) {
        const ServiceConfig *service = config->services.items[i];
        if (service->zygote)
            fprintf(out, "%s %s %s\n", service->name, service->zygote->socket,
                    service->zygote->abi_list);
    }
    if (fflush(out) != 0 || fchmod(fileno(out), 0644) < 0)
        return -errno;
    return or_errno(rename(staged, path));
}

void runtime_dir_list_zygotes(const RuntimeDir *runtime, const Config *config) {
    auto_free char *path = text_format("%s/" RUNTIME_ZYGOTE_LIST, runtime->path);
    int r = path ? write_zygote_list(path, config) : -ENOMEM;
    if (r < 0)
        log_warning("cannot list the zygotes in %s: %s", runtime->path, strerror(-r));
}
