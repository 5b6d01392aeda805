/*
 * A spare: a child that is specialised from a recipe (server/recipe.h), starts its runtime, and
 * then waits for an order with that recipe. By then it has threads and no privilege, so it takes
 * from the order only what belongs to the whole process: descriptors, environment and arguments.
 */
#include <limits.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <termios.h>

#include "common/file-stamp.h"
#include "common/fs.h"
#include "common/process.h"
#include "common/text.h"
#include "zygote/child/internal.h"
#include "zygote/child/title.h"

#define EARLY_OUTPUT_MAX 4096

/* What the runtime has written as it started, which belongs to the app. */
typedef struct EarlyOutput {
    int reader;
    size_t size;
    char bytes[EARLY_OUTPUT_MAX];
} EarlyOutput;

static EarlyOutput early_output[WIRE_STDIO_FDS];
static char *profile_stamp; /* of a seccomp profile that is a file */
static char directory_path[PATH_MAX];
static struct stat directory;

static const char *find_obstacle(const Heritage *heritage, const Role *role) {
    const Launch *launch = &role->launch;

    if (role->wrapper)
        return "it runs inside a wrapper";
    if (strv_length(launch->pid_files) > 0)
        return "it could not write the pid files";
    if (launch->directory && launch->directory[0] != '/')
        return "its directory is relative";
    if (launch->profile.attributes.limits[RLIMIT_CPU].set)
        return "it would use up the app's CPU time";
    if (role->request && role->request->storage_mode && heritage->settings.n_mounts > 0)
        return "its storage might be replaced meanwhile";
    if (launch->profile.selinux_label && role_find_fd(role, FD_NUMBER_TERMINAL) >= 0)
        return "it could not take a terminal once it has its label";
    return NULL;
}

int spare_adjust_role(const Heritage *heritage, const Order *model, Role *role, Error *error) {
    Launch *launch = &role->launch;
    const char *seccomp = launch->profile.seccomp;

    const char *obstacle = find_obstacle(heritage, role);
    if (obstacle)
        return error_set(error, ENOTSUP, "%s", obstacle);
    profile_stamp = !role->request && seccomp && seccomp[0] == '/' ? file_stamp(seccomp) : NULL;

    /* /dev/null keeps the runtime's own files off the numbers that the app will be given. */
    if (role->request)
        launch->n_fds = WIRE_STDIO_FDS + role->request->n_extra_fds;
    for (size_t n = 0; n < launch->n_fds; n++)
        launch->fds[n] = (int)n == role_find_fd(role, FD_NUMBER_DIRECTORY) ? model->fds[0] : -1;
    launch->keep_session &= role_find_fd(role, FD_NUMBER_TERMINAL) < 0;
    role->is_supervised = false;
    role->is_spare = true;
    return 0;
}

static int open_terminal(int ends[static 2]) {
    struct termios modes;

    ends[0] = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (ends[0] < 0 || unlockpt(ends[0]) < 0)
        return -errno;
    ends[1] = ioctl(ends[0], TIOCGPTPEER, O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (ends[1] < 0 || tcgetattr(ends[1], &modes) < 0)
        return -errno;
    cfmakeraw(&modes);
    return or_errno(tcsetattr(ends[1], TCSANOW, &modes));
}

/* A runtime chooses its encodings by whether it has a terminal. */
static int stand_in_for_stdio(const Order *model, Error *error) {
    for (int n = 0; n < WIRE_STDIO_FDS; n++) {
        int ends[2] = {-1, -1};

        early_output[n].reader = -1;
        if (n == STDIN_FILENO && !model->is_terminal[n])
            continue;
        int r = model->is_terminal[n] ? open_terminal(ends) : or_errno(pipe2(ends, O_CLOEXEC));
        if (r >= 0)
            r = fd_set_nonblocking(ends[0], true);
        if (r >= 0)
            r = or_errno(dup2(ends[1], n));
        if (r < 0)
            return error_errno(error, r, "cannot make a stand-in for descriptor %d", n);
        close(ends[1]);
        early_output[n].reader = ends[0];
    }
    return 0;
}

static int collect_early_output(Error *error) {
    for (EarlyOutput *each = early_output; each < early_output + WIRE_STDIO_FDS; each++) {
        for (ssize_t got = 1; got > 0 && each->size < sizeof(each->bytes);) {
            got = read(each->reader, each->bytes + each->size, sizeof(each->bytes) - each->size);
            each->size += (size_t)MAX(got, 0);
        }
        close_fd(&each->reader);
        if (each->size == sizeof(each->bytes))
            return error_set(error, EFBIG, "it writes too much as it starts");
    }
    return 0;
}

/* Only its private memory counts. What it shares would be in use without it too. */
static int check_memory(uint64_t most, Error *error) {
    static const char row[] = "Private_Dirty:";
    char summary[2048];

    int r = proc_read(PROC_SELF, "smaps_rollup", summary, sizeof(summary));
    const char *found = r < 0 ? NULL : strstr(summary, row);
    if (!found)
        return error_errno(error, r < 0 ? r : EBADMSG, "cannot measure its memory");
    uint64_t kib = strtoull(found + strlen(row), NULL, 10);
    return kib <= most >> 10 ? 0
                             : error_set(error, ENOMEM, "it would hold %ju MiB, above pool-memory",
                                         (uintmax_t)kib >> 10);
}

int spare_start(const Heritage *heritage, const Order *model, const Role *role, Target **ret,
                Error *error) {
    if (!getcwd(directory_path, sizeof(directory_path)) || stat(".", &directory) < 0)
        return error_errno(error, errno, "cannot find its directory");
    int r = stand_in_for_stdio(model, error);
    if (r >= 0)
        r = target_start_ahead(heritage->preload, role->launch.argv, role->request_options,
                               model->is_cautious, ret, error);
    if (r >= 0)
        r = collect_early_output(error);
    if (r < 0)
        return r;
    title_set("spare-vm", NULL);
    return check_memory(heritage->settings.java_pool_memory, error);
}

/* It may have been moved or replaced, or have lost its permissions. */
static bool enter_directory_again(const Role *role) {
    const Launch *launch = &role->launch;
    int index = role_find_fd(role, FD_NUMBER_DIRECTORY);
    char path[PATH_MAX];
    struct stat now;

    if (launch->directory && chdir(launch->directory) < 0)
        return false;
    if (index >= 0 && fchdir(launch->fds[index]) < 0)
        return false;
    return text_equal(getcwd(path, sizeof(path)), directory_path) && stat(".", &now) == 0 &&
           now.st_dev == directory.st_dev && now.st_ino == directory.st_ino;
}

static int replace_stand_ins(const Role *role) {
    const Launch *launch = &role->launch;

    for (int n = 0; n < (int)launch->n_fds; n++) {
        int number = role->request && n >= WIRE_STDIO_FDS
                         ? role->request->extra_fd_numbers[n - WIRE_STDIO_FDS]
                         : n;
        if (number >= 0 && launch->fds[n] >= 0 && dup2(launch->fds[n], number) < 0)
            return -errno;
    }
    return 0;
}

/* Nothing that this does can be seen from outside. */
static bool can_serve(const Role *role, Target *target) {
    const Launch *launch = &role->launch;

    return (!profile_stamp || file_stamp_is_current(profile_stamp)) &&
           launch_take_environment(launch) >= 0 && enter_directory_again(role) &&
           target_can_serve(target, launch->argv, role->request_options) &&
           (launch->mark == MARK_NONE || mark_set(launch->mark) >= 0) &&
           replace_stand_ins(role) >= 0;
}

/* These signals end it at once while it waits. A runtime's own handlers shut down slowly, and the
 * spare might take an order in that time, which would then be lost. */
static int await_order(int link_fd, Order *order) {
    static const int endings[] = {SIGHUP, SIGINT, SIGTERM};
    struct sigaction of_runtime[ARRAY_SIZE(endings)];

    for (size_t i = 0; i < ARRAY_SIZE(endings); i++)
        (void)sigaction(endings[i], &(struct sigaction){.sa_handler = SIG_DFL}, &of_runtime[i]);
    (void)report_send(link_fd, REPORT_WAITING, 0, NULL);
    int r = order_peek(link_fd, order);
    for (size_t i = 0; i < ARRAY_SIZE(endings); i++)
        (void)sigaction(endings[i], &of_runtime[i], NULL);
    return r;
}

int spare_serve(const Heritage *heritage, Target *target, int link_fd, Order *order, Role *role,
                Error *error) {
    if (await_order(link_fd, order) < 0 || role_of_order(heritage, order, role, NULL) < 0 ||
        !can_serve(role, target) || order_consume(link_fd) < 0)
        _exit(EXIT_SUCCESS);

    order->spare_news = NEWS_SERVED;
    title_set(role->name, role->launch.argv);
    if (role->is_supervised) {
        (void)report_send(link_fd, REPORT_TAKEN, 0, NULL);
        if (prctl(PR_SET_PDEATHSIG, 0L, 0L, 0L, 0L) < 0)
            return error_errno(error, errno, "cannot untie the process from its zygote");
    }
    int r = role_take_terminal(heritage, role, error);
    for (size_t i = 0; i < order->n_fds; i++)
        close(order->fds[i]);
    for (int n = STDOUT_FILENO; n <= STDERR_FILENO; n++)
        (void)fd_write_all(n, early_output[n].bytes, early_output[n].size);
    return r;
}
