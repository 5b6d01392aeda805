/* Starts an app with this process's world, says if that was slow, and ends as the app does. */
#include "launcher/launcher.h"

#include <sys/stat.h>

#include "common/abi.h"
#include "common/exit-status.h"
#include "common/launch/program.h"
#include "common/log.h"
#include "common/text.h"
#include "launcher/caller.h"
#include "launcher/relay.h"
#include "launcher/script.h"

/* As the shell has it. */
#define EXIT_SIGNAL_BASE 128

DEFINE_AUTO(ZygoteRequest *, zygote_request_free)

typedef struct Run {
    Choices choices;
    char **argv;
    Caller caller;
    Relay relay;
    bool is_plain; /* it asks only for what every version of the zygote knows */
} Run;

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

static int make_request(const Run *run, const char *abi, ZygoteRequest **ret) {
    const Choices *choices = &run->choices;
    AUTO(zygote_request_free) ZygoteRequest *request = NULL;
    unsigned flags = ZYGOTE_TIED | ZYGOTE_JOB_CONTROL | ZYGOTE_INHERIT_LIMITS;

    if (choices->explains)
        flags |= ZYGOTE_DRY_RUN;
    if (choices->explains || (isatty(STDERR_FILENO) && !run->is_plain))
        flags |= ZYGOTE_REPORT_WAY;
    int r = zygote_request_new(run->argv, &request);
    if (r >= 0)
        r = zygote_request_set_flags(request, flags);
    if (r >= 0)
        r = caller_describe(&run->caller, request);
    if (r >= 0 && abi)
        r = zygote_request_set_abi(request, abi);
    if (r >= 0 && choices->zygote)
        r = zygote_request_set_zygote(request, choices->zygote);
    if (r >= 0 && choices->name)
        r = zygote_request_set_name(request, choices->name);
    if (r >= 0)
        *ret = TAKE(request);
    return r;
}

/* Returns once the app has started, or its state says why not. */
static int ask(Run *run, const char *abi, Error *error) {
    AUTO(zygote_request_free) ZygoteRequest *request = NULL;
    Relay *relay = &run->relay;

    int r = make_request(run, abi, &request);
    if (r < 0)
        return error_errno(error, r, "cannot make the request");
    zygote_app_free(TAKE(relay->app));
    r = zygote_start(relay->client, request, &relay->app);
    if (r < 0)
        return error_set(error, r, "%s", zygote_client_get_error(relay->client));
    r = relay_await_start(relay);
    if (r < 0)
        return error_errno(error, r, "cannot wait for the app");
    if (zygote_app_get_state(relay->app) == ZYGOTE_APP_FAILED)
        return error_set(error, zygote_app_get_status(relay->app), "%s",
                         zygote_app_get_error(relay->app));
    return 0;
}

/*
 * How a zygote of 0.1.0 refuses. It takes an option that it does not know for the target, and so
 * misses those that announce the descriptors.
 */
static bool is_from_old_zygote(int code, const Error *error) {
    return (code == -EBADF && strstr(error->text, "descriptors came with the request")) ||
           (code == -EINVAL && text_after(error->text, "--pass-fd=tty"));
}

/* A zygote may have been running since before an upgrade. */
static int start_on(Run *run, const char *abi, Error *error) {
    int r = ask(run, abi, error);
    if (r >= 0 || run->is_plain || !is_from_old_zygote(r, error))
        return r;
    if (run->choices.explains)
        return error_set(error, EPROTO, "the zygote is too old to explain; restart it");

    log_warning("the zygote is older than this program; until it is restarted, apps have no "
                "/dev/tty and slow starts are not explained");
    run->is_plain = true;
    run->relay.terminal = NULL;
    terminal_free(TAKE(run->caller.terminal));
    return ask(run, abi, error);
}

static int start(Run *run, Error *error) {
    if (run->choices.abi || run->choices.zygote)
        return start_on(run, run->choices.abi, error);

    const char *abi = abi_of_target(run->argv[0]);
    int r = start_on(run, abi, error);
    /* Any zygote can execute a command, so the primary stands in for one that is not there. */
    if (abi && is_command(run->argv[0]) && (r == -ENXIO || r == -ECONNREFUSED))
        return start_on(run, NULL, error);
    return r;
}

static int explain(const ZygoteWay *way, Error *error) {
    auto_free char *reason = text_escape(way->reason);
    auto_free char *explanation = text_escape(way->explanation);

    if (!reason || !explanation)
        return error_oom(error);
    if (reason[0] != '\0')
        printf("fresh (%s): %s\n", reason, explanation);
    else
        printf("%s: %s\n", way->preloaded ? "preloaded" : "executed", explanation);
    return 0;
}

static int run_to_end(Run *run, Error *error) {
    int r = caller_init(&run->caller, error);
    if (r < 0)
        return r;
    r = relay_init(&run->relay, run->choices.runtime_dir, run->caller.terminal);
    if (r < 0)
        return error_errno(error, r, "cannot prepare to run");
    r = start(run, error);
    if (r < 0)
        return r;

    const ZygoteWay *way = zygote_app_get_way(run->relay.app);
    if (!run->choices.explains) {
        if (way && way->curable)
            log_info("slow start: %s", way->explanation);
        caller_let_go(&run->caller);
    }
    r = relay_run(&run->relay);
    if (r < 0)
        return error_errno(error, r, "cannot wait for the app");
    return run->choices.explains && way ? explain(way, error) : 0;
}

static int exit_status_for(const ZygoteApp *app) {
    ZygoteAppState state = zygote_app_get_state(app);
    int status = zygote_app_get_status(app);

    if (state == ZYGOTE_APP_EXITED)
        return status;
    if (state == ZYGOTE_APP_KILLED)
        return EXIT_SIGNAL_BASE + status;
    log_error("%s", zygote_app_get_error(app));
    if (state == ZYGOTE_APP_UNRUNNABLE)
        return status == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_EXECUTE;
    return EXIT_OWN_FAILURE;
}

static void run_done(Run *run) {
    relay_done(&run->relay);
    caller_done(&run->caller);
}

int launcher_run(const Choices *choices, char **argv) {
    AUTO_DONE(script_done) Script script = {0};
    AUTO_DONE(run_done)
    Run run = {.choices = *choices, .caller.directory_fd = -1, .relay.signal_fd = -1};
    Error error;

    int r = script_load(&script, argv, &run.choices, &error);
    run.argv = r > 0 ? script.command : argv;
    if (r >= 0)
        r = run_to_end(&run, &error);
    if (r >= 0)
        return exit_status_for(run.relay.app);
    log_error("%s%s", error.text,
              r == -ECONNREFUSED ? "; 'zygotectl status' says why it is down" : "");
    return EXIT_OWN_FAILURE;
}
