/* text_file_read() would repair what systemd does not, and a probe must get what its unit got. */
#include "supervisor/host/systemd/environment-file.h"

#include <ctype.h>

#include "common/fs.h"
#include "common/text-file.h"
#include "common/text.h"

#define BLANKS " \t"
#define LINE_ENDS "\r\n"

static bool ends_line(char character) {
    return character == '\0' || strchr(LINE_ENDS, character);
}

/* Copies what is between the quotes, and returns what follows them. */
static const char *unquote(const char *in, char **out) {
    char quote = *in++;

    for (; *in && *in != quote; in++) {
        bool is_escaped = quote == '"' && in[0] == '\\' && strchr("\"\\`$\n", in[1]);
        in += is_escaped;
        if (*in == '\0')
            break;
        if (!is_escaped || *in != '\n')
            *(*out)++ = *in;
    }
    return in + (*in != '\0');
}

/* Returns where the value ends. */
static const char *decode_value(const char *in, char *out) {
    for (in += strspn(in, BLANKS); *in == '"' || *in == '\''; in += strspn(in, BLANKS))
        in = unquote(in, &out);

    char *end = out;
    while (!ends_line(*in)) {
        bool is_escaped = *in == '\\';
        in += is_escaped;
        if (!ends_line(*in))
            *out++ = *in;
        if (is_escaped || !strchr(BLANKS, *in))
            end = out;
        in += *in != '\0';
    }
    *end = '\0';
    return in;
}

/* 0 for one that systemd passes over, such as "export NAME". */
static int name_length(const char *key) {
    int length = 0;

    while (isalnum((unsigned char)key[length]) || key[length] == '_')
        length++;
    bool is_whole = key[length + strspn(key + length, BLANKS)] == '=';
    return is_whole && !isdigit((unsigned char)key[0]) ? length : 0;
}

static unsigned line_of(const char *text, const char *at) {
    unsigned line = 1;

    for (; text < at; text++)
        line += *text == '\n';
    return line;
}

static int parse(const char *path, const char *text, StrvBuilder *assignments, Error *error) {
    auto_free char *value = malloc(strlen(text) + 1);
    if (!value)
        return error_oom(error);

    for (const char *at = text; *(at += strspn(at, BLANKS LINE_ENDS));) {
        const char *key = at;
        at += 1 + strcspn(at + 1, strchr("#;", *at) ? LINE_ENDS : "=" LINE_ENDS);
        if (*at != '=')
            continue;
        at = decode_value(at + 1, value);

        auto_free char *written = strndup(key, (size_t)(at - key));
        int r = written ? text_check_utf8(written, NULL, error) : error_oom(error);
        if (r < 0)
            return error_wrap(error, r, "%s:%u", path, line_of(text, key));
        if (name_length(key) > 0)
            strv_addf(assignments, "%.*s=%s", name_length(key), key, value);
    }
    return assignments->failed ? error_oom(error) : 0;
}

int environment_file_read(const char *path, StrvBuilder *environment, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder assignments = {0};
    auto_free char *text = NULL;
    size_t size;

    int r = file_read(AT_FDCWD, path, TEXT_FILE_SIZE_MAX, &text, &size);
    if (r < 0)
        return error_errno(error, r, "%s", path);
    if (strlen(text) < size)
        return error_set(error, EILSEQ, "%s:%u: a NUL byte; save the file as UTF-8", path,
                         line_of(text, text + strlen(text)));
    r = parse(path, text, &assignments, error);
    if (r >= 0)
        strv_assign_all(environment, assignments.items);
    return r;
}
