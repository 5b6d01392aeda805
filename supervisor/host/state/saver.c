#include "supervisor/host/state/saver.h"

#include "common/fs.h"
#include "common/text.h"
#include "supervisor/host/base/watch.h"
#include "supervisor/host/state/state-file.h"

#define RETRY_INTERVAL (30 * USEC_PER_SEC)

static int set_aside(const char *path, Error *where) {
    for (unsigned number = 1;; number++) {
        error_format(where, 0, "%s.damaged.%u", path, number);
        if (access(where->text, F_OK) < 0)
            return or_errno(rename(path, where->text));
    }
}

int saver_open(Saver *saver, const char *directory, const Config *config, RescueState *ret_rescue,
               Properties *properties, Error *error) {
    Error why;
    Error where;

    saver->directory = strdup(directory);
    saver->path = saver->directory ? text_format("%s/" STATE_FILE_NAME, saver->directory) : NULL;
    if (!saver->path)
        return error_oom(error);

    *ret_rescue = (RescueState){0};
    int r = state_file_read(saver->path, ret_rescue, properties, &why);
    if (r >= 0 || r == -ENOENT || r == -ENOTDIR)
        return 0;

    /* The count is unknown, and a file that every boot damages must not allow endless reboots. */
    ret_rescue->reboots = config->rescue.max_reboots;
    saver->must_not_overwrite = set_aside(saver->path, &where) < 0;
    if (saver->must_not_overwrite)
        log_warning(
            "%s is damaged or unreadable (%s), and cannot be set aside; nothing will be saved",
            saver->path, why.text);
    else
        log_warning("%s is damaged or unreadable (%s); it is set aside as %s", saver->path,
                    why.text, where.text);
    return 0;
}

static int write_state(void *userdata, const void *argument, Error *error) {
    const Saver *saver = userdata;

    if (saver->must_not_overwrite)
        return error_set(error, EEXIST, "%s could not be read, and is left as it is", saver->path);
    int r = directory_make(saver->directory, 0755);
    if (r < 0)
        return error_errno(error, r, "cannot create %s", saver->directory);
    return state_file_write(saver->path, policy_rescue_state(saver->policy),
                            policy_persistent_properties(saver->policy), error);
}

static int on_retry(sd_event_source *source, usec_t time, void *userdata) {
    saver_save(userdata);
    return 0;
}

static void on_written(void *userdata, uint64_t id, const char *failure) {
    Saver *saver = userdata;

    saver->writing = false;
    if (saver->changed_since) {
        saver_save(saver);
        return;
    }
    if (failure && saver->result == 0)
        log_error("cannot save the state: %s", failure);
    saver->result = failure ? error_set(&saver->error, EIO, "%s", failure) : 0;
    (void)watch_time(saver->jobs->table->event,
                     failure ? usec_now() + RETRY_INTERVAL : USEC_INFINITY, on_retry, saver,
                     &saver->retry);
    saver->settled(saver->userdata);
}

void saver_save(Saver *saver) {
    saver->changed_since = saver->writing;
    if (saver->writing)
        return;
    saver->writing = true;
    job_start(saver->jobs, &(JobRequest){"save", write_state, NULL,
                                         policy_config(saver->policy)->supervisor.command_timeout,
                                         on_written, saver, .is_solitary = true});
}

int saver_result(const Saver *saver, Error *error) {
    if (saver->writing)
        return 1;
    return saver->result < 0 ? error_set(error, EIO, "%s", saver->error.text) : 0;
}

void saver_done(Saver *saver) {
    watch_end(&saver->retry);
    free(saver->directory);
    free(saver->path);
}
