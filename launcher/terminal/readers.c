/* Finding out whether anybody waits for a terminal's input. The kernel has no call for that. */
#include <sys/stat.h>

#include "common/fs.h"
#include "common/text.h"
#include "launcher/terminal/internal.h"

#define DEPTH_MAX 32
#define CHILDREN_SIZE_MAX ((size_t)64 * 1024)
#define PATH_SIZE 64

/* It is given a thread's directory in /proc. */
typedef bool ThreadTest(const Terminal *terminal, int thread_fd);

/* Readers take turns, and one that may not wait is refused its turn even to read nothing. */
bool reader_is_blocked(int fd) {
    char none;
    return read(fd, &none, 0) < 0 && errno == EAGAIN;
}

static bool any_in_process(const Terminal *terminal, ThreadTest *test, pid_t pid, int depth);

static bool any_below(const Terminal *terminal, ThreadTest *test, int thread_fd, int depth) {
    auto_free char *list = NULL;
    pid_t pid;

    if (depth == DEPTH_MAX || file_read(thread_fd, "children", CHILDREN_SIZE_MAX, &list, NULL) < 0)
        return false;
    for (char *at = list; (pid = (pid_t)strtol(at, &at, 10)) > 0;)
        if (any_in_process(terminal, test, pid, depth + 1))
            return true;
    return false;
}

static bool any_in_process(const Terminal *terminal, ThreadTest *test, pid_t pid, int depth) {
    char path[PATH_SIZE];

    snprintf(path, sizeof(path), "/proc/%d/task", pid);
    auto_closedir DIR *threads = opendir(path);
    for (struct dirent *entry; threads && (entry = readdir(threads));) {
        if (entry->d_name[0] == '.')
            continue;
        auto_close int fd = openat(dirfd(threads), entry->d_name, O_PATH | O_CLOEXEC);
        if (fd >= 0 && (test(terminal, fd) || any_below(terminal, test, fd, depth)))
            return true;
    }
    return false;
}

/* Of the app, which leads the proxy's session, and of its descendants. */
static bool any_thread(const Terminal *terminal, ThreadTest *test) {
    pid_t app = tcgetsid(terminal->master);
    return app > 0 && any_in_process(terminal, test, app, 0);
}

/* Whether the kernel function in which it sleeps has either word in its name. */
static bool sleeps_in(int thread_fd, const char *one, const char *other) {
    char function[128];

    return file_read_short(thread_fd, "wchan", function, sizeof(function)) > 0 &&
           (strstr(function, one) || strstr(function, other));
}

/* Having the proxy as stdout or stderr says nothing. A link's mode shows how its file is open. */
static bool is_for_reading(const Terminal *terminal, int directory_fd, const char *number) {
    bool is_stdin = text_equal(number, "0");
    char path[PATH_SIZE] = "";
    struct stat file;

    if (readlinkat(directory_fd, number, path, sizeof(path) - 1) < 0 ||
        !(text_equal(path, "/dev/tty") ||
          (is_stdin && text_equal(path, ptsname(terminal->master)))))
        return false;
    /* The caller may have opened the real one by that same name. */
    if (is_stdin && fstatat(directory_fd, number, &file, 0) == 0 &&
        file.st_rdev == terminal->stdin_device)
        return false;
    return fstatat(directory_fd, number, &file, AT_SYMLINK_NOFOLLOW) == 0 &&
           (file.st_mode & S_IRUSR);
}

static bool can_read_proxy(const Terminal *terminal, int thread_fd) {
    auto_close int fd = openat(thread_fd, "fd", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    /* A set-uid program cannot be looked into. */
    if (fd < 0)
        return errno == EACCES;
    auto_closedir DIR *fds = fdopendir(fd);
    if (!fds)
        return false;
    (void)take_fd(&fd);

    for (struct dirent *entry; (entry = readdir(fds));)
        if (is_for_reading(terminal, dirfd(fds), entry->d_name))
            return true;
    return false;
}

/* Whoever has turned line editing off through the proxy wants keys, even while it is busy. */
static bool polls_proxy(const Terminal *terminal, int thread_fd) {
    bool wants_keys = terminal->modes.first.c_lflag & ~terminal->modes.known.c_lflag & ICANON;

    return (wants_keys || sleeps_in(thread_fd, "poll", "select")) &&
           can_read_proxy(terminal, thread_fd);
}

bool reader_is_polling(const Terminal *terminal) {
    return any_thread(terminal, polls_proxy);
}

/* The file has the number of the system call, which depends on the ABI, and then its arguments. */
static bool reads_stdin(const Terminal *terminal, int thread_fd) {
    char call[256];
    struct stat file;

    return sleeps_in(thread_fd, "wait_woken", "n_tty_read") &&
           file_read_short(thread_fd, "syscall", call, sizeof(call)) > 0 &&
           text_after(call + strcspn(call, " "), " 0x0 ") &&
           fstatat(thread_fd, "fd/0", &file, 0) == 0 && S_ISCHR(file.st_mode) &&
           file.st_rdev == terminal->stdin_device;
}

bool reader_is_on_stdin(const Terminal *terminal) {
    return terminal->lends_stdin && any_thread(terminal, reads_stdin);
}
