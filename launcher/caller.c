#include "launcher/caller.h"

#include <limits.h>
#include <sys/stat.h>

#include "common/fs.h"
#include "common/log.h"
#include "common/parse.h"

static int open_working_directory(void) {
    int fd = open(".", O_PATH | O_CLOEXEC);
    /* This way needs no right to search it. */
    return fd >= 0 ? fd : or_errno(open("/proc/self/cwd", O_PATH | O_CLOEXEC));
}

static int find_descriptors(Caller *caller, Error *error) {
    const size_t most = ARRAY_SIZE(caller->fds);
    auto_closedir DIR *directory = opendir("/proc/self/fd");

    for (struct dirent *entry; directory && (entry = readdir(directory));) {
        uint64_t fd;
        if (parse_unsigned(entry->d_name, INT_MAX, &fd) < 0 || fd < WIRE_STDIO_FDS ||
            fcntl((int)fd, F_GETFD) != 0)
            continue;
        if (caller->n_fds == most)
            return error_set(error, E2BIG, "cannot pass on more than %zu descriptors beside stdio",
                             most);
        caller->fds[caller->n_fds++] = (int)fd;
    }
    return 0;
}

/* Most apps never ask for their terminal, so none is refused for want of it. */
static void find_terminal(Caller *caller) {
    int r = terminal_new(&caller->terminal);
    if (caller->terminal && caller->n_fds == ARRAY_SIZE(caller->fds)) {
        terminal_free(TAKE(caller->terminal));
        r = -EMFILE;
    }
    if (r < 0)
        log_warning("the app will have no controlling terminal: %s", strerror(-r));
}

int caller_init(Caller *caller, Error *error) {
    fd_ensure_stdio();
    *caller = (Caller){.directory_fd = open_working_directory()};
    if (caller->directory_fd < 0)
        return error_errno(error, caller->directory_fd, "cannot open the working directory");
    int r = find_descriptors(caller, error);
    if (r >= 0)
        find_terminal(caller);
    return r;
}

static int describe_descriptors(const Caller *caller, ZygoteRequest *request) {
    const Terminal *terminal = caller->terminal;

    int r = zygote_request_set_stdio(request, terminal_stand_in(terminal, STDIN_FILENO),
                                     terminal_stand_in(terminal, STDOUT_FILENO),
                                     terminal_stand_in(terminal, STDERR_FILENO));
    if (r >= 0 && terminal)
        r = zygote_request_set_terminal(request, terminal_get_app_fd(terminal));
    if (r >= 0)
        r = zygote_request_set_directory_fd(request, caller->directory_fd);
    if (r >= 0 && access(".", X_OK) < 0)
        r = zygote_request_add_argument(request, "--keep-directory");
    for (size_t i = 0; r >= 0 && i < caller->n_fds; i++)
        r = zygote_request_add_fd(request, caller->fds[i], caller->fds[i]);
    return r;
}

int caller_describe(const Caller *caller, ZygoteRequest *request) {
    mode_t mask = umask(0);

    umask(mask);
    int r = zygote_request_set_umask(request, mask);
    if (r >= 0)
        r = zygote_request_set_environment(request, environ);
    return r < 0 ? r : describe_descriptors(caller, request);
}

void caller_let_go(Caller *caller) {
    while (caller->n_fds > 0)
        close(caller->fds[--caller->n_fds]);
    close_fd(&caller->directory_fd);

    auto_close int null_fd = open("/dev/null", O_RDWR | O_CLOEXEC);
    if (null_fd >= 0) {
        (void)dup2(null_fd, STDIN_FILENO);
        (void)dup2(null_fd, STDOUT_FILENO);
    }
}

void caller_done(Caller *caller) {
    close_fd(&caller->directory_fd);
    terminal_free(TAKE(caller->terminal));
}
