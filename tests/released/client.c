/*
 * client RUNTIME_DIR SOCKET APP: calls every function of the first release of libzygote. It is
 * built against each release's header, and run with today's library.
 */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <zygote.h>

#define CHECK(condition) check(condition, #condition)

static void check(int holds, const char *text) {
    if (holds)
        return;
    fprintf(stderr, "untrue: %s\n", text);
    exit(1);
}

static ZygoteRequest *request_for(char *const *argv) {
    ZygoteRequest *request = NULL;

    CHECK(zygote_request_new(argv, &request) == 0);
    return request;
}

static ZygoteApp *spawn(ZygoteClient *client, ZygoteRequest *request) {
    ZygoteApp *app = NULL;

    check(zygote_spawn(client, request, &app) == 0, zygote_client_get_error(client));
    zygote_request_free(request);
    return app;
}

static void run_with_every_setting(ZygoteClient *client, char *target) {
    ZygoteRequest *request = request_for((char *[]){target, "two\nlines", NULL});
    unsigned flags = ZYGOTE_TIED | ZYGOTE_JOB_CONTROL | ZYGOTE_INHERIT_LIMITS;

    CHECK(zygote_request_set_abi(request, "64") == 0);
    CHECK(zygote_request_set_name(request, "named") == 0);
    CHECK(zygote_request_set_ids(request, 70001, 70002) == 0);
    CHECK(zygote_request_set_groups(request, (gid_t[]){70003}, 1) == 0);
    CHECK(zygote_request_set_environment(request, (char *[]){"WORD=given", NULL}) == 0);
    CHECK(zygote_request_set_directory(request, "/usr") == 0);
    CHECK(zygote_request_set_umask(request, 027) == 0);
    CHECK(zygote_request_set_flags(request, flags) == 0);
    CHECK(zygote_request_set_stdio(request, 0, 2, 2) == 0);
    CHECK(zygote_request_add_fd(request, 1, 7) == 0);
    CHECK(zygote_request_add_argument(request, "--seinfo=platform") == 0);

    ZygoteApp *app = spawn(client, request);
    CHECK(zygote_app_wait(app, ZYGOTE_FOREVER) == ZYGOTE_APP_EXITED);
    CHECK(zygote_app_get_status(app) == 42);
    zygote_app_free(app);
}

static void await_state(ZygoteClient *client, ZygoteApp *app, ZygoteAppState state) {
    struct pollfd news = {zygote_client_get_fd(client), POLLIN, 0};

    while (zygote_client_next_changed(client) != app || zygote_app_get_state(app) != state) {
        CHECK(poll(&news, 1, -1) == 1);
        CHECK(zygote_client_process(client) >= 0);
    }
}

static void follow_in_a_loop(ZygoteClient *client) {
    ZygoteRequest *request = request_for((char *[]){"/bin/sleep", "1000", NULL});
    int directory = open("/usr", O_RDONLY | O_CLOEXEC);
    ZygoteApp *app = NULL;

    CHECK(zygote_request_set_zygote(request, "zygote") == 0);
    CHECK(zygote_request_set_stdio(request, 0, 2, 2) == 0);
    CHECK(zygote_request_set_directory_fd(request, directory) == 0);
    CHECK(zygote_start(client, request, &app) == 0);
    zygote_app_set_userdata(app, client);
    await_state(client, app, ZYGOTE_APP_RUNNING);
    CHECK(zygote_app_get_pid(app) > 0 && zygote_app_get_pidfd(app) >= 0);
    CHECK(zygote_app_wait(app, 0) == -ETIMEDOUT);

    CHECK(zygote_app_signal(app, SIGSTOP) == 0);
    await_state(client, app, ZYGOTE_APP_STOPPED);
    CHECK(zygote_app_signal_group(app, SIGKILL) == 0);
    await_state(client, app, ZYGOTE_APP_KILLED);
    CHECK(zygote_app_get_status(app) == SIGKILL && zygote_app_get_userdata(app) == client);
    CHECK(zygote_app_signal(app, SIGKILL) == -ESRCH);
    zygote_app_free(app);
    zygote_request_free(request);
    close(directory);
}

static void miss_a_target(ZygoteClient *client) {
    ZygoteRequest *request = request_for((char *[]){"/absent.so", NULL});
    ZygoteApp *app = NULL;

    CHECK(zygote_start(client, request, &app) == 0);
    CHECK(zygote_app_wait(app, ZYGOTE_FOREVER) == ZYGOTE_APP_UNRUNNABLE);
    CHECK(zygote_app_get_status(app) == ENOENT && *zygote_app_get_error(app));
    zygote_app_free(app);
    zygote_request_free(request);
}

int main(int argc, char **argv) {
    ZygoteClient *client = NULL;

    CHECK(argc == 4);
    CHECK(zygote_client_new(argv[1], &client) == 0);
    zygote_client_set_timeout(client, ZYGOTE_FOREVER);
    run_with_every_setting(client, argv[3]);
    follow_in_a_loop(client);
    zygote_client_free(client);

    CHECK(zygote_client_new_for_socket(argv[2], &client) == 0);
    miss_a_target(client);
    zygote_client_free(client);
    return 0;
}
