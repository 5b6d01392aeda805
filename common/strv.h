/* NULL-terminated arrays of strings, as exec takes them. NULL is a valid empty one. */
#pragma once

#include "common/cleanup.h"

#define STRV_FOREACH(name, strv)                              \
    for (char *const *name##_at = (strv), *name; /* NOLINT */ \
         name##_at && ((name) = *name##_at); name##_at++)

/* An array that is being built. All zeroes is empty; items owns its strings. */
typedef struct StrvBuilder {
    char **items;
    size_t count;
    size_t capacity;
    bool failed; /* out of memory: later additions do nothing, and strv_finish() says so */
} StrvBuilder;

void strv_add(StrvBuilder *builder, const char *text);
void strv_add_all(StrvBuilder *builder, char *const *strv);
/* Splits at blanks that are not in quotes, and drops the quotes. False if one is left open. */
bool strv_add_words(StrvBuilder *builder, const char *text, const char *blanks, const char *quotes);
void strv_addf(StrvBuilder *builder, const char *format, ...) PRINTF(2, 3);
/* Adds NAME=VALUE in place of any earlier entry for that name. */
void strv_assign(StrvBuilder *builder, const char *assignment);
/* The same for many, without comparing each with all the others. */
void strv_assign_all(StrvBuilder *builder, char *const *assignments);
void strv_assignf(StrvBuilder *builder, const char *format, ...) PRINTF(2, 3);
/* Hands over the array, never NULL, and leaves the builder empty. */
int strv_finish(StrvBuilder *builder, char ***ret);
void strv_builder_done(StrvBuilder *builder);

size_t strv_length(char *const *strv);
bool strv_contains(char *const *strv, const char *text);
/* Whether one of the shell's patterns matches the text. */
bool strv_has_match(char *const *patterns, const char *text);
char *strv_join(char *const *strv, const char *separator);
void strv_free(char **strv);
DEFINE_AUTO(char **, strv_free)
#define auto_strv AUTO(strv_free)
