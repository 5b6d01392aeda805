#include "zygotectl/policy-testing/live-world/cue.h"

#include "common/fs.h"
#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/text-stream.h"

/* No service's name starts with a dot. */
#define DRAFT ".draft"
#define SETTINGS_PREFIX ".sets-"

static int replace_file(int directory_fd, const char *name, const void *bytes, size_t size) {
    auto_close int fd = openat(directory_fd, DRAFT, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (fd < 0)
        return -errno;

    int r = fd_write_all(fd, bytes, size);
    return r < 0 ? r : or_errno(renameat(directory_fd, DRAFT, directory_fd, name));
}

int cue_write(int directory_fd, const char *service, const Cue *cue) {
    return replace_file(directory_fd, service, cue, sizeof(*cue));
}

Cue cue_read(int directory_fd, const char *service) {
    auto_close int fd = openat(directory_fd, service, O_RDONLY | O_CLOEXEC);
    Cue cue;

    if (fd >= 0 && read(fd, &cue, sizeof(cue)) == sizeof(cue))
        return cue;
    return (Cue){{BEHAVIOUR_HEALTHY, .stop_signal = SIGTERM}};
}

/* Each ends in a NUL, which no value can hold. */
int cue_write_settings(int directory_fd, const char *service, char *const *settings) {
    auto_free char *name = must(text_format(SETTINGS_PREFIX "%s", service));
    auto_free char *bytes = NULL;
    size_t size;
    FILE *out = text_stream_open(&bytes, &size);

    STRV_FOREACH(assignment, settings)
        fwrite(assignment, 1, strlen(assignment) + 1, out);
    must_succeed(fclose(out));
    return replace_file(directory_fd, name, bytes, size);
}

char **cue_read_settings(int directory_fd, const char *service) {
    auto_free char *name = must(text_format(SETTINGS_PREFIX "%s", service));
    auto_free char *bytes = NULL;
    StrvBuilder settings = {0};
    char **finished = NULL;
    size_t size;

    if (file_read(directory_fd, name, ARENA_SIZE_MAX, &bytes, &size) >= 0)
        for (size_t at = 0; at < size; at += strlen(bytes + at) + 1)
            strv_add(&settings, bytes + at);
    must_succeed(strv_finish(&settings, &finished));
    return finished;
}
