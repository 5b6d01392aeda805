/* Strings: comparing, building, and making other people's bytes safe to show. */
#pragma once

#include <stdarg.h>

#include "common/cleanup.h"

static inline bool text_equal(const char *a, const char *b) {
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static inline bool text_is_empty(const char *text) {
    return !text || text[0] == '\0';
}

static inline const char *text_or(const char *text, const char *fallback) {
    return text ? text : fallback;
}

/* What follows the prefix, or NULL if the text does not start with it. */
const char *text_after(const char *text, const char *prefix);
bool text_starts_with_any(const char *text, const char *const *prefixes, size_t n_prefixes);
bool text_ends_with(const char *text, const char *suffix);
/* For qsort() of an array of strings. */
int text_compare_slots(const void *a, const void *b);

/* FNV-1a over the text and its NUL. Pass an earlier result to hash several texts as one. */
#define TEXT_HASH_START UINT64_C(0xcbf29ce484222325)
uint64_t text_hash(uint64_t hash, const char *text);

/* A new string, or NULL when out of memory. */
char *text_format(const char *format, ...) PRINTF(1, 2);
char *text_format_list(const char *format, va_list arguments) PRINTF(1, 0);
/* The same, inside a function that ends in "const char *format, ...", from those arguments. */
#define text_format_rest(format)                          \
    ({                                                    \
        va_list rest;                                     \
        va_start(rest, format);                           \
        char *formatted = text_format_list(format, rest); \
        va_end(rest);                                     \
        formatted;                                        \
    })
/* Frees *slot and puts a copy of the text there, which may be NULL. */
int text_replace(char **slot, const char *text);

/* The length of the valid UTF-8 sequence at the start of the bytes, or 0. */
size_t utf8_sequence_length(const char *bytes, size_t size);
bool utf8_is_valid(const char *text);

/* Gives valid UTF-8 on one line: controls other than tab, and stray bytes, become \xNN. */
#define TEXT_ESCAPED_SIZE(size) (4 * (size_t)(size) + 1)
size_t text_escape_into(char *buffer, const char *bytes, size_t size);
char *text_escape(const char *text);
