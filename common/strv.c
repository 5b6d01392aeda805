#include "common/strv.h"

#include <fnmatch.h>

#include "common/text.h"
#include "common/vector.h"

static void add_owned(StrvBuilder *builder, char *text) {
    if (!text || builder->failed ||
        array_reserve(&builder->items, &builder->capacity, builder->count + 2, sizeof(char *)) <
            0) {
        builder->failed = true;
        free(text);
        return;
    }
    builder->items[builder->count++] = text;
    builder->items[builder->count] = NULL;
}

void strv_add(StrvBuilder *builder, const char *text) {
    add_owned(builder, strdup(text));
}

void strv_add_all(StrvBuilder *builder, char *const *strv) {
    STRV_FOREACH(text, strv)
        strv_add(builder, text);
}

void strv_addf(StrvBuilder *builder, const char *format, ...) {
    add_owned(builder, text_format_rest(format));
}

static void assign_owned(StrvBuilder *builder, char *assignment) {
    size_t name_and_sign = assignment ? strcspn(assignment, "=") + 1 : 0;

    for (size_t i = 0; assignment && i < builder->count; i++)
        if (strncmp(builder->items[i], assignment, name_and_sign) == 0) {
            free(builder->items[i]);
            builder->items[i] = assignment;
            return;
        }
    add_owned(builder, assignment);
}

void strv_assign(StrvBuilder *builder, const char *assignment) {
    assign_owned(builder, strdup(assignment));
}

static int compare_names(const char *a, const char *b) {
    size_t length = strcspn(a, "="), other = strcspn(b, "=");
    return length != other ? (length > other) - (length < other) : memcmp(a, b, length);
}

static int compare_slots(const void *a, const void *b) {
    char **left = *(char **const *)a, **right = *(char **const *)b;
    int order = compare_names(*left, *right);
    return order != 0 ? order : (left > right) - (left < right);
}

void strv_assign_all(StrvBuilder *builder, char *const *assignments) {
    strv_add_all(builder, assignments);
    auto_free char ***slots = calloc(builder->count + 1, sizeof(*slots));
    builder->failed |= !slots;
    if (!slots || builder->count == 0)
        return;

    for (size_t i = 0; i < builder->count; i++)
        slots[i] = &builder->items[i];
    qsort(slots, builder->count, sizeof(*slots), compare_slots);
    /* Of those with one name, the last takes the place of the first. */
    for (size_t i = 1, first = 0; i < builder->count; i++)
        if (compare_names(*slots[first], *slots[i]) != 0)
            first = i;
        else {
            free(*slots[first]);
            *slots[first] = TAKE(*slots[i]);
        }

    size_t n_kept = 0;
    for (size_t i = 0; i < builder->count; i++)
        if (builder->items[i])
            builder->items[n_kept++] = builder->items[i];
    builder->items[builder->count = n_kept] = NULL;
}

bool strv_add_words(StrvBuilder *builder, const char *text, const char *blanks,
                    const char *quotes) {
    auto_free char *word = malloc(strlen(text) + 1);
    char quote = '\0';

    builder->failed |= !word;
    while (word && *(text += strspn(text, blanks)) != '\0') {
        char *end = word;
        for (; *text != '\0' && (quote || !strchr(blanks, *text)); text++)
            if (*text == quote)
                quote = '\0';
            else if (!quote && strchr(quotes, *text))
                quote = *text;
            else
                *end++ = *text;
        *end = '\0';
        strv_add(builder, word);
    }
    return quote == '\0';
}

void strv_assignf(StrvBuilder *builder, const char *format, ...) {
    assign_owned(builder, text_format_rest(format));
}

int strv_finish(StrvBuilder *builder, char ***ret) {
    if (!builder->items)
        builder->items = calloc(1, sizeof(char *));

    bool complete = builder->items && !builder->failed;
    if (complete)
        *ret = TAKE(builder->items);
    strv_builder_done(builder);
    return complete ? 0 : -ENOMEM;
}

void strv_builder_done(StrvBuilder *builder) {
    strv_free(builder->items);
    *builder = (StrvBuilder){0};
}

size_t strv_length(char *const *strv) {
    size_t length = 0;
    while (strv && strv[length])
        length++;
    return length;
}

bool strv_contains(char *const *strv, const char *text) {
    STRV_FOREACH(item, strv)
        if (text_equal(item, text))
            return true;
    return false;
}

bool strv_has_match(char *const *patterns, const char *text) {
    STRV_FOREACH(pattern, patterns)
        if (fnmatch(pattern, text, 0) == 0)
            return true;
    return false;
}

char *strv_join(char *const *strv, const char *separator) {
    size_t size = 1;
    STRV_FOREACH(item, strv)
        size += strlen(item) + strlen(separator);

    char *joined = calloc(1, size);
    if (!joined)
        return NULL;
    char *end = joined;
    for (size_t i = 0; strv && strv[i]; i++)
        end = stpcpy(stpcpy(end, i > 0 ? separator : ""), strv[i]);
    return joined;
}

void strv_free(char **strv) {
    STRV_FOREACH(item, strv)
        free(item);
    free(strv);
}
