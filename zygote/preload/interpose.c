/*
 * The zygote program defines these functions of the C library, so every library that it loads calls
 * them. Each passes the call on, and tells the journal (journal.h). The C library's calls to itself
 * are not seen.
 *
 * Headers rename some of them by ABI, so each definition has its symbol spelt out.
 */
#include "zygote/preload/interpose.h"

#include <fcntl.h>
#include <stdarg.h>

#include "zygote/preload/journal.h"

#define READS_VARIABLE(name)                        \
    INTERPOSE(char *, name, const char *variable) { \
        journal_note(CONSULTED_VARIABLE, variable); \
        return CALL(name, variable);                \
    }

READS_VARIABLE(getenv)
READS_VARIABLE(secure_getenv)

INTERPOSE(int, isatty, int fd) {
    if (fd >= STDIN_FILENO && fd <= STDERR_FILENO)
        journal_note(CONSULTED_TERMINAL, (char[]){(char)('0' + fd), '\0'});
    return CALL(isatty, fd);
}

#define INSPECTS_FILE(name, Detail)                         \
    INTERPOSE(int, name, const char *path, Detail detail) { \
        journal_note(CONSULTED_FILE, path);                 \
        return CALL(name, path, detail);                    \
    }

INSPECTS_FILE(access, int)
INSPECTS_FILE(stat, void *)
INSPECTS_FILE(stat64, void *)
INSPECTS_FILE(lstat, void *)
INSPECTS_FILE(lstat64, void *)
#if __TIMESIZE == 32
INSPECTS_FILE(__stat64_time64, void *)
INSPECTS_FILE(__lstat64_time64, void *)
#endif

INTERPOSE(DIR *, opendir, const char *path) {
    journal_note(CONSULTED_LISTING, path);
    return CALL(opendir, path);
}

static int note_open(const char *path, int flags, int fd) {
    if ((flags & O_ACCMODE) == O_RDONLY)
        journal_note(CONSULTED_FILE, path);
    else if ((flags & O_TMPFILE) != O_TMPFILE)
        journal_note(fd >= 0 ? CONSULTED_WRITTEN : CONSULTED_NOT_MADE, path);
    return fd;
}

#define OPENS(name)                                                          \
    INTERPOSE(int, name, const char *path, int flags, ...) {                 \
        va_list rest;                                                        \
        va_start(rest, flags);                                               \
        bool has_mode = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE; \
        mode_t mode = has_mode ? va_arg(rest, mode_t) : 0;                   \
        va_end(rest);                                                        \
        return note_open(path, flags, CALL(name, path, flags, mode));        \
    }
#define OPENS_FORTIFIED(name)                                   \
    INTERPOSE(int, name, const char *path, int flags) {         \
        return note_open(path, flags, CALL(name, path, flags)); \
    }
#define OPENS_STREAM(name)                                                            \
    INTERPOSE(FILE *, name, const char *path, const char *mode) {                     \
        FILE *stream = CALL(name, path, mode);                                        \
        (void)note_open(path, mode[0] == 'r' ? O_RDONLY : O_WRONLY, stream ? 0 : -1); \
        return stream;                                                                \
    }
#define OPENS_TEMPORARY(name)                                   \
    INTERPOSE(int, name, char *pattern) {                       \
        return note_open(pattern, O_RDWR, CALL(name, pattern)); \
    }

OPENS(open)
OPENS(open64)
OPENS_FORTIFIED(__open_2)
OPENS_FORTIFIED(__open64_2)
OPENS_STREAM(fopen)
OPENS_STREAM(fopen64)
OPENS_TEMPORARY(mkstemp)
OPENS_TEMPORARY(mkstemp64)

INTERPOSE(char *, mkdtemp, char *pattern) {
    char *path = CALL(mkdtemp, pattern);
    journal_note(CONSULTED_WRITTEN, path);
    return path;
}

INTERPOSE(int, mkdir, const char *path, mode_t mode) {
    int r = CALL(mkdir, path, mode);
    if (r == 0 || errno != EEXIST)
        journal_note(r == 0 ? CONSULTED_WRITTEN : CONSULTED_NOT_MADE, path);
    return r;
}

#define REMOVES(name)                                                           \
    INTERPOSE(int, name, const char *path) {                                    \
        return belongings_are_protected(AT_FDCWD, path) ? 0 : CALL(name, path); \
    }

REMOVES(remove)
REMOVES(rmdir)
REMOVES(unlink)

INTERPOSE(int, unlinkat, int dir_fd, const char *path, int flags) {
    return belongings_are_protected(dir_fd, path) ? 0 : CALL(unlinkat, dir_fd, path, flags);
}
