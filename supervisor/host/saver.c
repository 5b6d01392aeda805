/* Keeps the state file up to date, one job at a time, and holds a reboot back until it is. */
#include <linux/magic.h>
#include <sys/vfs.h>

#include "common/fs.h"
#include "common/paths.h"
#include "common/text.h"
#include "supervisor/host/internal.h"
#include "supervisor/host/state-file.h"

#define RETRY_INTERVAL (30 * USEC_PER_SEC)

static char *choose_directory(const Host *host, const Config *config) {
    const char *chosen = text_or(host->options->state_dir, config->supervisor.state_dir);
    const char *from_systemd = getenv("STATE_DIRECTORY");

    if (chosen)
        return strdup(chosen);
    if (!text_is_empty(from_systemd))
        return strndup(from_systemd, strcspn(from_systemd, ":"));
    /* A private supervisor must not touch the system's state. */
    if (text_equal(host->options->runtime_dir, SYSTEM_RUNTIME_DIR))
        return install_path(INSTALL_STATEDIR, NULL);
    return text_format("%s/state", host->runtime.path);
}

static int set_aside(const char *path, Error *where) {
    for (unsigned number = 1;; number++) {
        error_format(where, 0, "%s.damaged.%u", path, number);
        if (access(where->text, F_OK) < 0)
            return or_errno(rename(path, where->text));
    }
}

int saver_open(Host *host, const Config *config, RescueState *ret_rescue, Properties *properties,
               Error *error) {
    Saver *saver = &host->saver;
    Error why;
    Error where;

    saver->directory = choose_directory(host, config);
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

static int write_state(Host *host, const void *argument, Error *error) {
    const Saver *saver = &host->saver;

    if (saver->must_not_overwrite)
        return error_set(error, EEXIST, "%s could not be read, and is left as it is", saver->path);
    int r = directory_make(saver->directory, 0755);
    if (r < 0)
        return error_errno(error, r, "cannot create %s", saver->directory);
    return state_file_write(saver->path, policy_rescue_state(host->policy),
                            policy_persistent_properties(host->policy), error);
}

static bool is_in_ram(const char *path) {
    struct statfs filesystem;
    return statfs(path, &filesystem) < 0 || filesystem.f_type == TMPFS_MAGIC ||
           filesystem.f_type == RAMFS_MAGIC;
}

/* A reboot that is not counted could be repeated for ever. */
static void reboot_if_counted(Host *host, const char *target) {
    const Saver *saver = &host->saver;

    if (host->options->record_reboots) {
        log_info("a reboot is due, and is only recorded");
        report_record(host, "reboot", NULL, target);
    } else if (saver->result < 0)
        log_error("not rebooting, because the count of reboots could not be saved");
    else if (is_in_ram(saver->directory))
        log_error("not rebooting, because the count of reboots would be lost: the state directory "
                  "%s is in RAM",
                  saver->directory);
    else
        reboot_request(host, target);
}

static int on_retry(sd_event_source *source, usec_t time, void *userdata) {
    saver_save(userdata);
    return 0;
}

static void on_written(Host *host, uint64_t id, const char *failure) {
    Saver *saver = &host->saver;

    saver->writing = false;
    if (saver->changed_since) {
        saver_save(host);
        return;
    }
    if (failure && saver->result == 0)
        log_error("cannot save the state: %s", failure);
    saver->result = failure ? error_set(&saver->error, EIO, "%s", failure) : 0;
    (void)watch_time(host->event, failure ? host->now + RETRY_INTERVAL : USEC_INFINITY, on_retry,
                     host, &saver->retry);

    auto_free char *target = TAKE(saver->reboot_target);
    if (target)
        reboot_if_counted(host, target);
}

void saver_save(Host *host) {
    Saver *saver = &host->saver;

    saver->changed_since = saver->writing;
    if (saver->writing)
        return;
    saver->writing = true;
    job_start(host,
              &(JobRequest){"save", write_state, NULL,
                            policy_config(host->policy)->supervisor.command_timeout, on_written});
}

void saver_save_then_reboot(Host *host, const char *target) {
    if (text_replace(&host->saver.reboot_target, target) < 0)
        log_error("not rebooting: out of memory");
    saver_save(host);
}

int host_save_result(const Host *host, Error *error) {
    if (host->saver.writing)
        return 1;
    return host->saver.result < 0 ? error_set(error, EIO, "%s", host->saver.error.text) : 0;
}

void saver_done(Saver *saver) {
    watch_end(&saver->retry);
    free(saver->directory);
    free(saver->path);
    free(saver->reboot_target);
}
