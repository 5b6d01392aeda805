#include "common/text.h"

const char *text_after(const char *text, const char *prefix) {
    size_t length = strlen(prefix);
    return strncmp(text, prefix, length) == 0 ? text + length : NULL;
}

bool text_starts_with_any(const char *text, const char *const *prefixes, size_t n_prefixes) {
    for (size_t i = 0; i < n_prefixes; i++)
        if (text_after(text, prefixes[i]))
            return true;
    return false;
}

bool text_ends_with(const char *text, const char *suffix) {
    size_t length = strlen(text);
    size_t suffix_length = strlen(suffix);
    return length >= suffix_length && strcmp(text + length - suffix_length, suffix) == 0;
}

int text_compare_slots(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

uint64_t text_hash(uint64_t hash, const char *text) {
    do
        hash = (hash ^ (unsigned char)*text) * UINT64_C(0x100000001b3);
    while (*text++ != '\0');
    return hash;
}

char *text_format_list(const char *format, va_list arguments) {
    char *text;
    return vasprintf(&text, format, arguments) < 0 ? NULL : text;
}

char *text_format(const char *format, ...) {
    return text_format_rest(format);
}

int text_replace(char **slot, const char *text) {
    char *copy = text ? strdup(text) : NULL;
    if (text && !copy)
        return -ENOMEM;
    free(*slot);
    *slot = copy;
    return 0;
}

/* D-Bus refuses surrogates and non-characters, so they count as invalid everywhere. */
static bool is_character(uint32_t point) {
    return point <= 0x10ffff && !(point >= 0xd800 && point <= 0xdfff) &&
           !(point >= 0xfdd0 && point <= 0xfdef) && (point & 0xfffe) != 0xfffe;
}

size_t utf8_sequence_length(const char *bytes, size_t size) {
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *in = (const unsigned char *)bytes;

    if (size == 0)
        return 0;
    if (in[0] < 0x80)
        return 1;
    if (in[0] < 0xc0 || in[0] >= 0xf8)
        return 0;

    size_t length = 2 + (in[0] >= 0xe0) + (in[0] >= 0xf0);
    if (length > size)
        return 0;
    uint32_t point = in[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((in[i] & 0xc0) != 0x80)
            return 0;
        point = point << 6 | (in[i] & 0x3f);
    }
    return point >= smallest[length] && is_character(point) ? length : 0;
}

bool utf8_is_valid(const char *text) {
    for (size_t left = strlen(text); left > 0;) {
        size_t length = utf8_sequence_length(text, left);
        if (length == 0)
            return false;
        text += length;
        left -= length;
    }
    return true;
}

static bool is_control(const unsigned char *sequence, size_t length) {
    if (length == 1)
        return (sequence[0] < ' ' && sequence[0] != '\t') || sequence[0] == 0x7f;
    /* Terminals obey U+0080 to U+009F too. */
    return length == 2 && sequence[0] == 0xc2 && sequence[1] < 0xa0;
}

size_t text_escape_into(char *buffer, const char *bytes, size_t size) {
    char *out = buffer;

    for (size_t at = 0; at < size;) {
        const unsigned char *sequence = (const unsigned char *)bytes + at;
        size_t length = utf8_sequence_length(bytes + at, size - at);
        if (length == 0 || is_control(sequence, length)) {
            out += sprintf(out, "\\x%02x", sequence[0]);
            at++;
        } else {
            out = mempcpy(out, sequence, length);
            at += length;
        }
    }
    *out = '\0';
    return (size_t)(out - buffer);
}

char *text_escape(const char *text) {
    size_t size = strlen(text);
    char *buffer = malloc(TEXT_ESCAPED_SIZE(size));
    if (buffer)
        text_escape_into(buffer, text, size);
    return buffer;
}
