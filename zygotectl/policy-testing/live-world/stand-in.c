/* zygotectl stand-in: the dummy that the supervisor runs in place of every program. */
#include <sys/file.h>
#include <sys/prctl.h>
#include <systemd/sd-daemon.h>

#include "common/fs.h"
#include "common/launch/variables.h"
#include "common/log.h"
#include "common/process.h"
#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/client.h"
#include "zygotectl/commands.h"
#include "zygotectl/policy-testing/live-world/cue.h"

/* Often, so that a hang is noticed about as late as in the simulator. */
#define PINGS_PER_TIMEOUT 16

typedef struct StandIn {
    const char *service;
    int cues_fd;
    const char *runtime_dir;
    char **settings; /* NULL once they are set */
    Conduct conduct;
    usec_t ping_interval;
    usec_t ping_at;
} StandIn;

/* Negative if none has come by then. */
static int await_signal(const sigset_t *all, usec_t until) {
    usec_t left = MIN(usec_until(until), USEC_PER_DAY);
    struct timespec timeout = {(time_t)(left / USEC_PER_SEC), (long)(left % USEC_PER_SEC * 1000)};

    return sigtimedwait(all, NULL, &timeout);
}

static Cue take_cue(StandIn *self) {
    Cue cue = cue_read(self->cues_fd, self->service);

    if (cue.exit_pid == getpid())
        conduct_exit(&self->conduct, cue.exit_status, usec_now());
    return cue;
}

/* Like a real program, it goes on if one is refused, as an ro. property is in a second run. */
static void set_properties_if_due(StandIn *self, usec_t now) {
    AUTO(client_free) Client *client = NULL;
    Error error;

    if (self->conduct.ready_at > now)
        return;
    auto_strv char **settings = TAKE(self->settings);
    STRV_FOREACH(assignment, settings) {
        auto_free char *name = must(strndup(assignment, strcspn(assignment, "=")));
        if ((!client && client_connect(self->runtime_dir, &client, &error) < 0) ||
            client_call(client, "SetProperty", NULL, &error, "ss", name,
                        assignment + strlen(name) + 1) < 0)
            log_warning("cannot set %s: %s", name, error.text);
    }
}

static _Noreturn void play_child(Role role, const sigset_t *all) {
    Conduct conduct = conduct_begin(&role, usec_now());

    (void)fd_close_others(NULL, 0);
    while (conduct.ends_at > usec_now()) {
        int number = await_signal(all, conduct.ends_at);
        if (number > 0 && signal_ends_process(number))
            conduct_signal(&conduct, &role, number, usec_now());
    }
    _exit(EXIT_SUCCESS);
}

static void prepare(StandIn *self, const sigset_t *all) {
    signals_reset();
    sigprocmask(SIG_SETMASK, all, NULL);
    /* Its crashes are pretended, and worth no core dump. */
    (void)prctl(PR_SET_DUMPABLE, 0);
    if (sd_watchdog_enabled(false, &self->ping_interval) > 0)
        self->ping_interval = MAX(self->ping_interval / PINGS_PER_TIMEOUT, USEC_PER_MSEC);
    else
        self->ping_interval = self->ping_at = USEC_INFINITY;

    (void)flock(self->cues_fd, LOCK_SH);
    Cue cue = cue_read(self->cues_fd, self->service);
    if (cue.role.behaviour.child_stop_time > 0 && fork() == 0)
        play_child(role_of_child(&cue.role), all);
    cue.role.starts_warm = getenv(WARM_STAND_IN_VARIABLE) != NULL;
    self->settings = cue_read_settings(self->cues_fd, self->service);
    self->conduct = conduct_begin(&cue.role, usec_now());
    set_properties_if_due(self, usec_now());
    /* Only when its report socket closes does the supervisor take it to have started. */
    (void)fd_close_others(&self->cues_fd, 1);
    (void)take_cue(self);
}

static void speak(StandIn *self, usec_t now) {
    set_properties_if_due(self, now);
    if (self->conduct.ready_at <= now) {
        self->conduct.ready_at = USEC_INFINITY;
        (void)sd_notify(false, "READY=1");
    }
    if (self->ping_at <= now) {
        self->ping_at = now + self->ping_interval;
        (void)sd_notify(false, "WATCHDOG=1");
    }
}

static void listen_for_signal(StandIn *self, const sigset_t *all) {
    usec_t next = MIN(self->ping_at, MIN(self->conduct.ready_at, self->conduct.ends_at));

    int number = await_signal(all, next);
    if (number < 0)
        return;
    Cue cue = take_cue(self);
    if (signal_ends_process(number))
        conduct_signal(&self->conduct, &cue.role, number, usec_now());
}

int command_stand_in(const Invocation *invocation) {
    auto_free char *cues = must(text_format("%s/../" CUE_DIRECTORY, invocation->runtime_dir));
    sigset_t all;

    (void)cli_next_option(invocation, "", (struct option[]){{0}});
    cli_expect_operands(invocation, 1, 1);
    if (!getenv("NOTIFY_SOCKET"))
        return cli_usage_error(invocation, "this is for zygote-supervisor --stand-in to run");

    auto_close int cues_fd = open(cues, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    StandIn self = {invocation->argv[optind], cues_fd, invocation->runtime_dir};
    sigfillset(&all);
    prepare(&self, &all);
    for (;;) {
        usec_t now = usec_now();
        speak(&self, now);
        if (self.conduct.ends_at <= now)
            break;
        listen_for_signal(&self, &all);
    }

    strv_free(self.settings);
    if (self.conduct.status.signal != 0) {
        sigdelset(&all, self.conduct.status.signal);
        sigprocmask(SIG_SETMASK, &all, NULL);
        raise(self.conduct.status.signal);
    }
    return self.conduct.status.code;
}
