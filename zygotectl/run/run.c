/* zygotectl run: starts an app with this process's world, and ends as it does. */
#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>

#include "common/abi.h"
#include "common/exit-status.h"
#include "common/fs.h"
#include "common/launch/program.h"
#include "common/parse.h"
#include "common/text.h"
#include "libzygote/wire.h"
#include "zygotectl/commands.h"
#include "zygotectl/run/relay.h"

/* As env(1) and the shell have them. */
#define EXIT_OWN_FAILURE 125
#define EXIT_SIGNAL_BASE 128

DEFINE_AUTO(ZygoteClient *, zygote_client_free)
DEFINE_AUTO(ZygoteRequest *, zygote_request_free)
DEFINE_AUTO(ZygoteApp *, zygote_app_free)

typedef struct Choices {
    const char *abi;
    const char *zygote;
    const char *name;
} Choices;

/* Those that exec would have kept, beyond stdio. One place is for the working directory. */
typedef struct Inherited {
    int fds[WIRE_REQUEST_FDS_MAX - WIRE_STDIO_FDS - 1];
    size_t count;
    int directory_fd;
} Inherited;

static int open_working_directory(void) {
    int fd = open(".", O_PATH | O_CLOEXEC);
    /* This way needs no right to search it. */
    return fd >= 0 ? fd : or_errno(open("/proc/self/cwd", O_PATH | O_CLOEXEC));
}

static int find_inherited(Inherited *inherited) {
    auto_closedir DIR *directory = opendir("/proc/self/fd");

    for (struct dirent *entry; directory && (entry = readdir(directory));) {
        uint64_t fd;
        if (parse_unsigned(entry->d_name, INT_MAX, &fd) < 0 || fd < WIRE_STDIO_FDS ||
            fcntl((int)fd, F_GETFD) != 0)
            continue;
        if (inherited->count == ARRAY_SIZE(inherited->fds))
            return -E2BIG;
        inherited->fds[inherited->count++] = (int)fd;
    }
    return 0;
}

/* So that whoever is at the other end of a pipe sees it close when the app closes it. */
static void let_go_of(const Inherited *inherited) {
    for (size_t i = 0; i < inherited->count; i++)
        close(inherited->fds[i]);
    close(inherited->directory_fd);

    auto_close int null_fd = open("/dev/null", O_RDWR | O_CLOEXEC);
    if (null_fd >= 0) {
        (void)dup2(null_fd, STDIN_FILENO);
        (void)dup2(null_fd, STDOUT_FILENO);
    }
}

/* Whether a zygote looks for it on PATH, in order to execute it. */
static bool is_command(const char *target) {
    return !strchr(target, '/') && !text_ends_with(target, ".so") &&
           !text_ends_with(target, ".py") && !text_after(target, "python:");
}

/* NULL unless it is an ELF file of this machine. */
static const char *abi_of_target(const char *target) {
    auto_free char *found = NULL;
    struct stat file;
    const Abi *abi;

    if (is_command(target) && program_find(target, &found) < 0)
        return NULL;
    const char *path = text_or(found, target);
    if (stat(path, &file) < 0 || !S_ISREG(file.st_mode) || abi_of_file(path, &abi) < 0)
        return NULL;
    return abi->bits == 64 ? "64" : "32";
}

static int describe_caller(ZygoteRequest *request, const Inherited *inherited) {
    mode_t mask = umask(0);

    umask(mask);
    int r = zygote_request_set_umask(request, mask);
    if (r >= 0)
        r = zygote_request_set_environment(request, environ);
    if (r >= 0)
        r = zygote_request_set_flags(request,
                                     ZYGOTE_TIED | ZYGOTE_JOB_CONTROL | ZYGOTE_INHERIT_LIMITS);
    if (r >= 0)
        r = zygote_request_set_stdio(request, STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO);
    if (r >= 0)
        r = zygote_request_set_directory_fd(request, inherited->directory_fd);
    if (r >= 0 && access(".", X_OK) < 0)
        r = zygote_request_add_argument(request, "--keep-directory");
    for (size_t i = 0; r >= 0 && i < inherited->count; i++)
        r = zygote_request_add_fd(request, inherited->fds[i], inherited->fds[i]);
    return r;
}

static int start_on(const char *abi, ZygoteClient *client, char **argv, const Choices *choices,
                    const Inherited *inherited, ZygoteApp **ret) {
    AUTO(zygote_request_free) ZygoteRequest *request = NULL;

    must_succeed(zygote_request_new(argv, &request));
    must_succeed(describe_caller(request, inherited));
    if (abi)
        must_succeed(zygote_request_set_abi(request, abi));
    if (choices->zygote)
        must_succeed(zygote_request_set_zygote(request, choices->zygote));
    if (choices->name)
        must_succeed(zygote_request_set_name(request, choices->name));
    return zygote_start(client, request, ret);
}

static int start(ZygoteClient *client, char **argv, const Choices *choices,
                 const Inherited *inherited, int signal_fd, ZygoteApp **ret) {
    if (choices->abi || choices->zygote)
        return start_on(choices->abi, client, argv, choices, inherited, ret);

    const char *abi = abi_of_target(argv[0]);
    int r = start_on(abi, client, argv, choices, inherited, ret);
    if (!abi || !is_command(argv[0]))
        return r;

    /* Any zygote can execute a command, so the primary stands in for one that is not there. */
    int code = -r;
    if (r >= 0 && relay_await_start(client, *ret, signal_fd) >= 0 &&
        zygote_app_get_state(*ret) == ZYGOTE_APP_FAILED)
        code = zygote_app_get_status(*ret);
    if (code != ENXIO && code != ECONNREFUSED)
        return r;
    zygote_app_free(TAKE(*ret));
    return start_on(NULL, client, argv, choices, inherited, ret);
}

static int fail_to_start(int code, const char *reason) {
    if (code == -ECONNREFUSED)
        return cli_fail(EXIT_OWN_FAILURE, "%s; 'zygotectl status' says why it is down", reason);
    return cli_fail(EXIT_OWN_FAILURE, "%s", reason);
}

static int exit_status_for(const ZygoteApp *app) {
    int status = zygote_app_get_status(app);

    switch (zygote_app_get_state(app)) {
    case ZYGOTE_APP_EXITED:
        return status;
    case ZYGOTE_APP_KILLED:
        return EXIT_SIGNAL_BASE + status;
    case ZYGOTE_APP_UNRUNNABLE:
        return cli_fail(status == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_EXECUTE, "%s",
                        zygote_app_get_error(app));
    default:
        return fail_to_start(-status, zygote_app_get_error(app));
    }
}

static int run(const char *runtime_dir, char **argv, const Choices *choices) {
    AUTO(zygote_client_free) ZygoteClient *client = NULL;
    AUTO(zygote_app_free) ZygoteApp *app = NULL;
    Inherited inherited = {0};

    fd_ensure_stdio();
    if (find_inherited(&inherited) < 0)
        return cli_fail(EXIT_OWN_FAILURE, "cannot pass on more than %zu descriptors beside stdio",
                        inherited.count);
    inherited.directory_fd = open_working_directory();
    if (inherited.directory_fd < 0)
        return cli_fail(EXIT_OWN_FAILURE, "cannot open the working directory: %s",
                        strerror(-inherited.directory_fd));
    auto_close int signal_fd = relay_catch_signals();
    int r = signal_fd < 0 ? signal_fd : zygote_client_new(runtime_dir, &client);
    if (r < 0)
        return cli_fail(EXIT_OWN_FAILURE, "cannot prepare to run: %s", strerror(-r));
    r = start(client, argv, choices, &inherited, signal_fd, &app);
    if (r < 0)
        return fail_to_start(r, zygote_client_get_error(client));

    let_go_of(&inherited);
    r = relay_await_start(client, app, signal_fd);
    if (r >= 0)
        r = relay_run(client, app, signal_fd);
    if (r < 0)
        return cli_fail(EXIT_OWN_FAILURE, "cannot wait for the app: %s", strerror(-r));
    return exit_status_for(app);
}

int command_run(const Invocation *invocation) {
    static const struct option options[] = {
        {"abi", required_argument, NULL, 'a'},
        {"zygote", required_argument, NULL, 'z'},
        {"name", required_argument, NULL, 'n'},
        {0},
    };
    Choices choices = {0};

    for (int option; (option = cli_next_option(invocation, "+", options)) != -1;) {
        if (optarg[0] == '\0')
            return cli_usage_error(invocation, "an option's value is empty");
        *(option == 'a' ? &choices.abi : option == 'z' ? &choices.zygote : &choices.name) = optarg;
    }
    if (optind == invocation->argc)
        return cli_usage_error(invocation, "name a target to run");
    return run(invocation->runtime_dir, invocation->argv + optind, &choices);
}
