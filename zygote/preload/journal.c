#include "zygote/preload/journal.h"

#include <fcntl.h>
#include <libgen.h>

static pid_t recorded_thread;
static StrvBuilder entries;
static StrvBuilder files_looked_at;
static unsigned n_refusals;
static StrvBuilder belongings; /* resolved paths */
static __thread bool is_protecting;

void journal_record(bool on) {
    recorded_thread = on ? gettid() : 0;
}

static bool is_recording(void) {
    return recorded_thread != 0 && recorded_thread == gettid();
}

/* Resolves all but the last part, which may be a link or may not exist. */
static char *resolve(int dir_fd, const char *path) {
    auto_free char *whole = dir_fd == AT_FDCWD || path[0] == '/'
                                ? strdup(path)
                                : text_format("/proc/self/fd/%d/%s", dir_fd, path);
    auto_free char *copy = whole ? strdup(whole) : NULL;
    auto_free char *directory = copy ? realpath(dirname(copy), NULL) : NULL;
    return directory ? text_format("%s/%s", directory, basename(whole)) : NULL;
}

/* As its callers in interpose.c, it is called before AddressSanitizer is ready. */
__attribute__((no_sanitize("address"))) void journal_note(Consulted kind, const char *name) {
    if (!is_recording() || !name)
        return;

    int saved = errno;
    n_refusals += kind == CONSULTED_NOT_MADE && (saved == EACCES || saved == EPERM);
    journal_record(false); /* an allocator may read variables too */
    strv_addf(&entries, "%c%s", kind, name);
    if (kind == CONSULTED_FILE || kind == CONSULTED_LISTING)
        strv_add(&files_looked_at, name);
    if (kind == CONSULTED_WRITTEN) {
        auto_free char *resolved = resolve(AT_FDCWD, name);
        if (resolved)
            strv_add(&belongings, resolved);
    }
    journal_record(true);
    errno = saved;
}

unsigned journal_count_refusals(void) {
    return n_refusals;
}

StrvBuilder *journal_entries(void) {
    return &entries;
}

StrvBuilder journal_take_files(void) {
    StrvBuilder files = files_looked_at;

    files_looked_at = (StrvBuilder){};
    return files;
}

void belongings_protect(bool on) {
    is_protecting = on;
}

bool belongings_are_protected(int dir_fd, const char *path) {
    if (belongings.count == 0 || !is_protecting)
        return false;

    auto_free char *resolved = resolve(dir_fd, path);
    STRV_FOREACH(belonging, belongings.items) {
        const char *rest = resolved ? text_after(resolved, belonging) : NULL;
        if (rest && (rest[0] == '\0' || rest[0] == '/'))
            return true;
    }
    return false;
}
