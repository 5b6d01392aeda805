/* The lines of one unit file or drop-in, as systemd.syntax(7) describes them. */
#include <sys/stat.h>

#include "common/fs.h"
#include "common/text-file.h"
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/doctor/unit-file.h"

#define BLANKS " \t"

static char *trim(char *text) {
    for (size_t end = strlen(text); end > 0 && strchr(BLANKS, text[end - 1]);)
        text[--end] = '\0';
    return text + strspn(text, BLANKS);
}

/* Whether it ends in a backslash that no other escapes. */
static bool is_continued(const char *line) {
    bool escapes = false;

    for (; *line != '\0'; line++)
        escapes = !escapes && *line == '\\';
    return escapes;
}

/* Joins continued lines. Only whole lines are comments, and they may stand among those. */
static char *next_line(TextFile *file) {
    AUTO_DONE(strv_builder_done) StrvBuilder parts = {0};

    for (char *line; (line = text_file_next_line(file));) {
        if (strspn(line + strspn(line, BLANKS), "#;") > 0)
            continue;
        bool continues = is_continued(line);
        if (continues)
            line[strlen(line) - 1] = ' ';
        strv_add(&parts, line);
        if (!continues)
            break;
    }
    return parts.count > 0 ? must_join(&parts, "") : NULL;
}

/* Fails where systemd stops reading. Returns 1 for a line that it passes over. */
static int read_line(UnitFile *unit, char *line, char **section, Error *error) {
    int r = text_check_utf8(line, NULL, error);
    if (r < 0 || line[0] == '\0')
        return r;

    if (line[0] == '[') {
        if (!text_ends_with(line, "]"))
            return error_set(error, EBADMSG, "a section's line must end with ]");
        free(*section);
        *section = must(strndup(line + 1, strlen(line) - strlen("[]")));
        return 0;
    }
    char *key = strsep(&line, "=");
    if (!*section || !line) {
        error_format(error, 0, "%s", line ? "it is in no section" : "it has no =");
        return 1;
    }
    strv_addf(&unit->settings, "%s.%s=%s", *section, trim(key), trim(line));
    return 0;
}

static int read_lines(UnitFile *unit, TextFile *file, Error *error) {
    auto_free char *section = NULL;

    for (;;) {
        auto_free char *line = next_line(file);
        if (!line)
            return 0;
        int r = read_line(unit, trim(line), &section, error);
        if (r < 0)
            return text_file_wrap(file, error, r);
        if (r > 0)
            strv_addf(&unit->faults, "%s:%u: systemd ignores this line, as %s", file->name,
                      file->line, error->text);
    }
}

/* systemd takes any bytes in a comment, but knows no UTF-16. */
static int read_text(const char *path, TextFile *ret, Error *error) {
    auto_free char *bytes = NULL;
    size_t size;

    int r = file_read(AT_FDCWD, path, TEXT_FILE_SIZE_MAX, &bytes, &size);
    if (r < 0)
        return error_errno(error, r, "%s", path);
    if (strlen(bytes) < size)
        return error_set(error, EILSEQ, "%s has NUL bytes; save the file as UTF-8", path);
    return text_file_decode_loosely(path, bytes, size, ret, error);
}

void unit_file_add_settings(UnitFile *unit, const char *path) {
    AUTO_DONE(text_file_done) TextFile file = {0};
    struct stat status;
    Error error;

    /* A drop-in may be masked. */
    if (stat(path, &status) < 0 || !S_ISREG(status.st_mode))
        return;
    if (read_text(path, &file, &error) < 0 || read_lines(unit, &file, &error) < 0)
        strv_add(&unit->faults, error.text);
}
