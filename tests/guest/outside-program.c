/* Built outside the project, with nothing but pkg-config. Runs its arguments as an app. */
#include <stdio.h>
#include <zygote.h>

int main(int argc, char **argv) {
    ZygoteClient *client;
    ZygoteRequest *request;
    ZygoteApp *app;

    if (zygote_client_new(NULL, &client) < 0 || zygote_request_new(argv + 1, &request) < 0 ||
        zygote_request_set_stdio(request, 0, 1, 2) < 0)
        return 1;
    if (zygote_spawn(client, request, &app) < 0) {
        fprintf(stderr, "%s\n", zygote_client_get_error(client));
        return 1;
    }
    if (zygote_app_wait(app, ZYGOTE_FOREVER) != ZYGOTE_APP_EXITED)
        return 1;
    return zygote_app_get_status(app);
}
