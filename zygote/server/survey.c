/*
 * Keeps watch over the files that a runtime checks for each app. Surveys are numbered. A child that
 * was forked after the one that its order names checks only the files which that left uncovered.
 */
#include "common/log.h"
#include "zygote/server/internal.h"

/* Long enough for a start that is under way, and just short of the pool's FIRST_FILL_DELAY. */
#define SURVEY_DELAY (9 * USEC_PER_MSEC)
#define SURVEY_PAUSE USEC_PER_SEC

static bool cover(const char *path, void *watch) {
    return file_watch_cover(watch, path);
}

/* A step at a time, so that requests are served in between. */
static void on_due(void *userdata) {
    Server *server = userdata;
    Survey *survey = &server->survey;
    char digits[24];
    Error error;

    if (!survey->is_under_way)
        file_watch_begin(&survey->watch);
    int count = preload_survey_files(server->heritage->preload, cover, &survey->watch);
    survey->is_under_way = count == -EAGAIN;
    if (survey->is_under_way) {
        timer_set(survey->timer, usec_now());
        return;
    }

    if (file_watch_end(&survey->watch, &error) < 0) {
        log_warning("cannot watch the preloaded files, so each start looks at them all: %s",
                    error.text);
        survey->is_wanted = false;
        count = 0;
    }
    server->heritage->survey++;
    survey->earliest = usec_now() + SURVEY_PAUSE;
    snprintf(digits, sizeof(digits), "%d", count);
    control_send_fact(server, "watched-files", digits);
}

void survey_init(Server *server) {
    server->survey.watch = FILE_WATCH_NONE;
    server->survey.timer = loop_add_timer(&server->loop, on_due, server);
}

void survey_open(Server *server) {
    server->survey.is_wanted = preload_has_files_to_survey(server->heritage->preload);
    if (server->survey.is_wanted && server->survey.watch.fd < 0)
        file_watch_open(&server->survey.watch);
}

void survey_soon(Server *server) {
    Survey *survey = &server->survey;

    if (survey->is_wanted)
        timer_set(survey->timer, MAX(usec_now() + SURVEY_DELAY, survey->earliest));
}

uint64_t survey_that_stands(Server *server) {
    if (file_watch_is_quiet(&server->survey.watch))
        return server->heritage->survey;
    survey_soon(server);
    return 0;
}
