#include "zygotectl/yaml-text.h"

#include <ctype.h>

#include "common/parse.h"
#include "common/text.h"
#include "zygotectl/cli.h"

static uint32_t code_point(const char *sequence, size_t length) {
    uint32_t point = (unsigned char)sequence[0] & (length == 1 ? 0x7fU : 0x7fU >> length);
    for (size_t i = 1; i < length; i++)
        point = point << 6 | (sequence[i] & 0x3f);
    return point;
}

/* Controls, and what YAML forbids or takes for the end of a line. */
static bool needs_escape(uint32_t point) {
    return point < ' ' || (point >= 0x7f && point < 0xa0) || point == 0x2028 || point == 0x2029 ||
           point == 0xfeff;
}

static void print_escaped(FILE *out, const char *text, size_t size, bool quoted) {
    for (size_t at = 0, length; at < size; at += MAX(length, 1)) {
        length = utf8_sequence_length(text + at, size - at);
        uint32_t point = length > 0 ? code_point(text + at, length) : (unsigned char)text[at];
        if (point == '\n' || point == '\t')
            fputs(point == '\n' ? "\\n" : quoted ? "\\t" : "\t", out);
        else if (length == 0 || needs_escape(point))
            fprintf(out, point < 0x100 ? "\\x%02x" : "\\u%04x", point);
        else if (quoted && (point == '"' || point == '\\'))
            fprintf(out, "\\%c", text[at]);
        else
            fwrite(text + at, 1, length, out);
    }
}

bool is_alphanumeric_or(const char *text, const char *punctuation) {
    for (; *text != '\0'; text++)
        if (!isalnum((unsigned char)*text) && !strchr(punctuation, *text))
            return false;
    return true;
}

static bool is_plain(const char *text) {
    /* An option starts with dashes, and a relative path may with dots. */
    const char *start = text + MIN(strspn(text, "-"), 2);
    bool is_path = text[strspn(text, ".")] == '/';
    uint64_t number;
    bool boolean;

    if (parse_unsigned(text, UINT32_MAX, &number) >= 0)
        return text[0] != '0' || text[1] == '\0';
    return (isalpha((unsigned char)*start) || is_path) && is_alphanumeric_or(text, "_-./@=+") &&
           parse_boolean(text, &boolean) < 0 && strcasecmp(text, "null") != 0 &&
           strcasecmp(text, "y") != 0 && strcasecmp(text, "n") != 0;
}

void print_yaml_text(FILE *out, const char *text) {
    const char *quote = is_plain(text) ? "" : "\"";

    fputs(quote, out);
    print_escaped(out, text, strlen(text), true);
    fputs(quote, out);
}

void print_yaml_comment(FILE *out, const char *text, size_t size) {
    print_escaped(out, text, size, false);
}

char *escape_references(const char *text) {
    char *result = must(calloc(2, strlen(text) + 1));

    for (char *out = result; *text != '\0'; *out++ = *text++)
        if (text_after(text, "${"))
            *out++ = '$';
    return result;
}
