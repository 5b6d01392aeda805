#include "zygotectl/policy-testing/live-world/sandbox.h"

#include <ftw.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "common/fs.h"
#include "common/launch/program.h"
#include "common/log.h"
#include "common/paths.h"
#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/policy-testing/live-world/cue.h"
#include "zygotectl/yaml-text.h"

#define START_PATIENCE USEC_PER_MINUTE
#define STOP_GRACE (5 * USEC_PER_SEC)
#define LOG_SIZE_MAX ((size_t)1 << 20)

static char *path_in(const Sandbox *sandbox, const char *name) {
    return must(text_format("%s/%s", sandbox->directory, name));
}

int sandbox_create(Sandbox *sandbox, Error *error) {
    const char *parent = text_after(text_or(getenv("TMPDIR"), ""), "/") ? getenv("TMPDIR") : "/tmp";
    auto_free char *directory = must(text_format("%s/zygotectl-XXXXXX", parent));

    if (!mkdtemp(directory))
        return error_errno(error, errno, "cannot make a directory in %s", parent);
    sandbox->directory = TAKE(directory);

    auto_free char *cues = path_in(sandbox, CUE_DIRECTORY);
    /* Services of other users must reach their sockets. */
    if (chmod(sandbox->directory, 0711) < 0 || mkdir(cues, 0700) < 0)
        return error_errno(error, errno, "cannot make %s", cues);
    sandbox->cues_fd = open(cues, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    /* Stand-ins wait until events are followed, or a supervisor might exit with those unseen. */
    if (sandbox->cues_fd < 0 || flock(sandbox->cues_fd, LOCK_EX) < 0)
        return error_errno(error, errno, "cannot lock %s", cues);
    return 0;
}

/* As an import must spell it: from the root, and with "${" taken literally. */
static char *import_path(const char *path) {
    auto_free char *here = path[0] == '/' ? NULL : getcwd(NULL, 0);
    auto_free char *whole = must(text_format("%s%s%s", text_or(here, ""), here ? "/" : "", path));

    return escape_references(whole);
}

int sandbox_use_config(Sandbox *sandbox, const char *path, Error *error) {
    auto_free char *own_path = path_in(sandbox, "config.yaml");
    auto_free char *literal = import_path(path);

    auto_fclose FILE *out = fopen(own_path, "we");
    if (out) {
        fputs("version: 1\nimport: ", out);
        print_yaml_text(out, literal);
    }
    return cli_check_written(out, own_path, error);
}

static char **command_line(const Sandbox *sandbox, const Scenario *scenario) {
    auto_free char *bindir = must(install_path(INSTALL_BINDIR, NULL));
    StrvBuilder argv = {0};
    char **finished = NULL;

    strv_addf(&argv, "%s/zygote-supervisor", bindir);
    strv_add_all(&argv, (char *[]){"--bus=none", "--cgroup=none", "--record-reboots", NULL});
    strv_addf(&argv, "--config=%s/config.yaml", sandbox->directory);
    strv_addf(&argv, "--runtime-dir=%s/run", sandbox->directory);
    strv_addf(&argv, "--state-dir=%s/state", sandbox->directory);
    STRV_FOREACH(assignment, scenario->overrides)
        strv_addf(&argv, "--set=%s", assignment);
    if (scenario->emulate)
        strv_add(&argv, "--emulate");
    if (scenario->stand_ins)
        strv_addf(&argv, "--stand-in=%s/zygotectl", bindir);
    must_succeed(strv_finish(&argv, &finished));
    return finished;
}

static _Noreturn void become_supervisor(char **argv, int log_fd, pid_t parent) {
    int null_fd = open("/dev/null", O_RDONLY | O_CLOEXEC);
    Error error;

    signals_reset();
    /* Whoever supervises this program must not hear from it. */
    unsetenv("NOTIFY_SOCKET");
    unsetenv("WATCHDOG_USEC");
    if (setsid() < 0 || prctl(PR_SET_PDEATHSIG, SIGTERM) < 0 || getppid() != parent ||
        dup2(null_fd, STDIN_FILENO) < 0 || dup2(log_fd, STDOUT_FILENO) < 0 ||
        dup2(log_fd, STDERR_FILENO) < 0)
        _exit(EXIT_FAILURE);
    (void)program_execute(argv, &error);
    log_error("%s", error.text);
    _exit(EXIT_FAILURE);
}

static int spawn(Sandbox *sandbox, const Scenario *scenario, Error *error) {
    auto_strv char **argv = command_line(sandbox, scenario);
    auto_free char *log = path_in(sandbox, "log");
    pid_t parent = getpid();

    auto_close int log_fd = open(log, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    if (log_fd < 0)
        return error_errno(error, errno, "cannot make %s", log);
    /* If it were ignored, the supervisor's exit status would be lost. */
    signal(SIGCHLD, SIG_DFL);
    fflush(NULL);
    pid_t pid = fork();
    if (pid == 0)
        become_supervisor(argv, log_fd, parent);
    int r = pid < 0 ? -errno : process_open(pid, &sandbox->supervisor);
    return r < 0 ? error_errno(error, r, "cannot start a supervisor") : 0;
}

static bool exits_within(const Process *process, usec_t timeout) {
    struct pollfd exit_event = {process->fd, POLLIN};
    return poll(&exit_event, 1, usec_poll_timeout(usec_now() + timeout)) > 0;
}

void sandbox_get_log(const Sandbox *sandbox, size_t at_most, StrvBuilder *lines) {
    auto_free char *path = path_in(sandbox, "log");
    auto_close int fd = open(path, O_RDONLY | O_CLOEXEC);
    auto_free char *log = NULL;
    size_t size = 0;

    /* This fails for a shorter file, which is then read from its start. */
    if (fd >= 0)
        (void)lseek(fd, -(off_t)LOG_SIZE_MAX / 2, SEEK_END);
    if (fd < 0 || fd_read_all(fd, LOG_SIZE_MAX, &log, &size) < 0 || size == 0)
        return;
    log[size - 1] = '\0';
    char *rest = log + size - 1;
    while (rest > log && (rest[-1] != '\n' || --at_most > 0))
        rest--;
    for (char *line; (line = strsep(&rest, "\n"));)
        strv_add(lines, line);
}

static int quote_last_words(const Sandbox *sandbox, const char *what, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder last = {0};

    sandbox_get_log(sandbox, 1, &last);
    if (last.count == 0)
        return error_set(error, ECHILD, "the supervisor %s", what);
    return error_set(error, ECHILD, "the supervisor %s: %s", what, last.items[0]);
}

int sandbox_start(Sandbox *sandbox, const Scenario *scenario, Error *error) {
    auto_free char *runtime_dir = path_in(sandbox, "run");
    usec_t deadline = usec_now() + START_PATIENCE;

    int r = spawn(sandbox, scenario, error);
    if (r < 0)
        return r;
    do
        r = client_connect(runtime_dir, &sandbox->client, error);
    while (r == -ECONNREFUSED && !exits_within(&sandbox->supervisor, USEC_PER_MSEC) &&
           usec_now() < deadline);
    if (r >= 0)
        r = client_connect(runtime_dir, &sandbox->follower, error);
    if (r >= 0)
        r = client_follow(sandbox->follower, error);
    if (r == -ECONNREFUSED || r == -ECONNRESET)
        return quote_last_words(sandbox, "did not come up", error);
    (void)flock(sandbox->cues_fd, LOCK_UN);
    return r;
}

static void hang_up(Sandbox *sandbox) {
    if (sandbox->client)
        client_free(TAKE(sandbox->client));
    if (sandbox->follower)
        client_free(TAKE(sandbox->follower));
}

/* SIGINT during a shutdown makes it kill what is left. */
static ExitStatus stop(Sandbox *sandbox) {
    static const int signals[] = {SIGTERM, SIGINT, SIGKILL};
    int status = 0;

    for (size_t i = 0; i < ARRAY_SIZE(signals) && !process_has_exited(&sandbox->supervisor); i++) {
        (void)process_signal(&sandbox->supervisor, signals[i]);
        (void)exits_within(&sandbox->supervisor, STOP_GRACE);
    }
    (void)TEMP_FAILURE_RETRY(waitpid(sandbox->supervisor.pid, &status, 0));
    process_done(&sandbox->supervisor);
    return exit_status_from_wait(status);
}

int sandbox_reap(Sandbox *sandbox, Error *error) {
    hang_up(sandbox);
    bool has_exited = exits_within(&sandbox->supervisor, START_PATIENCE);
    ExitStatus status = stop(sandbox);

    if (!has_exited)
        return quote_last_words(sandbox, "closed the connection", error);
    if (status.signal != 0)
        return quote_last_words(sandbox, exit_status_format(status).text, error);
    return status.code;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk) {
    return remove(path);
}

void sandbox_done(Sandbox *sandbox) {
    hang_up(sandbox);
    close_fd(&sandbox->cues_fd);
    if (sandbox->supervisor.pid > 0)
        (void)stop(sandbox);
    if (sandbox->directory &&
        nftw(sandbox->directory, remove_entry, 8, FTW_DEPTH | FTW_PHYS | FTW_MOUNT) != 0)
        log_warning("cannot remove %s: %s", sandbox->directory, strerror(errno));
    free(sandbox->directory);
}
