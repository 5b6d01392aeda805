/*
 * The reference system_server, and an example of libzygote in an event loop. It keeps one app
 * running on each ABI, and pings its watchdog from that same loop, so that a hang is noticed.
 *
 * Its arguments are the app's command, which is example_app.so without any.
 */
#include <errno.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <zygote.h>

/* Times are in milliseconds. */
#define NEVER INT64_MAX
#define RETRY_FIRST 100
#define RETRY_LONGEST 30000
#define HEALTHY_RUN 10000
/* A zygote that is down holds readiness back for no longer than this. */
#define READY_PATIENCE 2000

typedef struct Slot {
    const char *abi;
    ZygoteRequest *request;
    ZygoteApp *app;
    int64_t start_at;
    int64_t started_at;
    int64_t retry_delay;
    bool has_settled; /* its first start has succeeded or failed */
} Slot;

static Slot slots[] = {{.abi = "64"}, {.abi = "32"}};

#define FOREACH_SLOT(slot) \
    for (Slot * (slot) = slots; (slot) < slots + sizeof(slots) / sizeof(slots[0]); (slot)++)

static int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (int64_t)time.tv_sec * 1000 + time.tv_nsec / 1000000;
}

static int64_t least(int64_t a, int64_t b) {
    return a < b ? a : b;
}

static int make_request(Slot *slot, char **command) {
    char name[32];

    snprintf(name, sizeof(name), "example_app%s", slot->abi);
    int r = zygote_request_new(command, &slot->request);
    if (r >= 0)
        r = zygote_request_set_abi(slot->request, slot->abi);
    if (r >= 0)
        r = zygote_request_set_name(slot->request, name);
    /* Under any init, its apps then end with it. */
    return r < 0 ? r : zygote_request_set_flags(slot->request, ZYGOTE_TIED);
}

/* At once the first time, and then ever more slowly, until the app has run for a while. */
static void start_again(Slot *slot) {
    if (now() - slot->started_at >= HEALTHY_RUN)
        slot->retry_delay = 0;
    slot->start_at = now() + slot->retry_delay;
    slot->retry_delay =
        slot->retry_delay ? least(2 * slot->retry_delay, RETRY_LONGEST) : RETRY_FIRST;
}

static void on_failure(Slot *slot, int code, const char *reason) {
    printf("no %s-bit app: %s\n", slot->abi, reason);
    slot->has_settled = true;
    /* ENXIO says that this layout has no such zygote. */
    if (code != ENXIO)
        start_again(slot);
}

static void start(ZygoteClient *client, Slot *slot) {
    slot->start_at = NEVER;
    slot->started_at = now();
    int r = zygote_start(client, slot->request, &slot->app);
    if (r < 0)
        on_failure(slot, -r, zygote_client_get_error(client));
    else
        zygote_app_set_userdata(slot->app, slot);
}

static void on_change(ZygoteApp *app) {
    Slot *slot = zygote_app_get_userdata(app);
    ZygoteAppState state = zygote_app_get_state(app);
    int status = zygote_app_get_status(app);

    slot->has_settled = true;
    switch (state) {
    case ZYGOTE_APP_RUNNING:
        printf("the %s-bit app runs as pid %d\n", slot->abi, zygote_app_get_pid(app));
        return;
    case ZYGOTE_APP_STARTING:
    case ZYGOTE_APP_STOPPED:
        return;
    case ZYGOTE_APP_EXITED:
    case ZYGOTE_APP_KILLED:
        printf("the %s-bit app %s %d\n", slot->abi,
               state == ZYGOTE_APP_EXITED ? "exited with status" : "was killed by signal", status);
        start_again(slot);
        break;
    default:
        on_failure(slot, status, zygote_app_get_error(app));
    }
    zygote_app_free(app);
    slot->app = NULL;
}

static void tend_apps(ZygoteClient *client) {
    FOREACH_SLOT(slot)
        if (slot->start_at <= now())
            start(client, slot);
    /* Last, because a start too can bring news of other apps. */
    for (ZygoteApp *app; (app = zygote_client_next_changed(client));)
        on_change(app);
}

static int wait_until(ZygoteClient *client, int64_t wake_at) {
    struct pollfd watch = {.fd = zygote_client_get_fd(client), .events = POLLIN};
    int64_t delay = least(wake_at - now(), INT32_MAX);

    if (poll(&watch, 1, delay > 0 ? (int)delay : 0) < 0 && errno != EINTR)
        return -errno;
    return zygote_client_process(client);
}

static int run(ZygoteClient *client) {
    int64_t ping_interval = (int64_t)(zygote_watchdog_timeout() / 1000 / 3);
    int64_t ping_at = ping_interval > 0 ? now() : NEVER;
    int64_t ready_at = now() + READY_PATIENCE;

    for (;;) {
        int64_t start_at = NEVER;
        bool all_have_settled = true;

        tend_apps(client);
        FOREACH_SLOT(slot) {
            start_at = least(start_at, slot->start_at);
            all_have_settled &= slot->has_settled;
        }
        if (ready_at != NEVER && (all_have_settled || ready_at <= now())) {
            (void)zygote_notify_ready();
            ready_at = NEVER;
        }
        if (ping_at <= now()) {
            (void)zygote_notify_watchdog();
            ping_at = now() + ping_interval;
        }

        int r = wait_until(client, least(start_at, least(ping_at, ready_at)));
        if (r < 0)
            return r;
    }
}

int main(int argc, char **argv) {
    char *usual[] = {"example_app.so", NULL};
    ZygoteClient *client;

    setvbuf(stdout, NULL, _IOLBF, 0);
    int r = zygote_client_new(NULL, &client);
    FOREACH_SLOT(slot)
        if (r >= 0)
            r = make_request(slot, argc > 1 ? argv + 1 : usual);
    if (r >= 0)
        r = run(client);
    fprintf(stderr, "system_server: %s\n", strerror(-r));
    return EXIT_FAILURE;
}
