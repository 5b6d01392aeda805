#include "supervisor/config/properties.h"

#include "common/strv.h"
#include "common/text.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-@:."
#define EXPANDED_SIZE_MAX ((size_t)1 << 20)

bool property_name_is_valid(const char *name) {
    size_t length = strlen(name);
    return length > 0 && length <= PROPERTY_NAME_MAX && strspn(name, NAME_CHARACTERS) == length &&
           name[0] != '.' && name[length - 1] != '.' && !strstr(name, "..");
}

int property_check(const char *name, const char *value, Error *error) {
    if (!property_name_is_valid(name))
        return error_set(error, EINVAL,
                         "'%.300s' is not a property name: use up to %d letters, digits and _-@: "
                         "in parts separated by single dots",
                         name, PROPERTY_NAME_MAX);
    if (strlen(value) > PROPERTY_VALUE_MAX)
        return error_set(error, EINVAL, "the value of %s is longer than %d bytes", name,
                         PROPERTY_VALUE_MAX);
    if (!utf8_is_valid(value))
        return error_set(error, EINVAL, "the value of %s is not valid UTF-8", name);
    return 0;
}

const char *properties_get(const Properties *properties, const char *name) {
    const Property *property = map_get(&properties->by_name, name);
    return property ? property->value : NULL;
}

static int add(Properties *properties, const char *name, const char *value) {
    size_t name_size = strlen(name) + 1;
    auto_free Property *property = malloc(sizeof(Property) + name_size);
    auto_free char *copy = strdup(value);
    if (!property || !copy || vector_reserve(&properties->list, properties->list.count + 1) < 0)
        return -ENOMEM;

    memcpy(property->name, name, name_size);
    int r = map_put(&properties->by_name, property->name, property);
    if (r < 0)
        return r;
    property->value = TAKE(copy);
    return vector_append(&properties->list, TAKE(property));
}

int properties_set(Properties *properties, const char *name, const char *value, Error *error) {
    int r = property_check(name, value, error);
    if (r < 0)
        return r;

    Property *known = map_get(&properties->by_name, name);
    if (!known && properties->list.count >= PROPERTIES_MAX)
        return error_set(error, ENOSPC, "cannot add %s: there are %d properties already", name,
                         PROPERTIES_MAX);
    size_t size = properties->size - (known ? strlen(known->value) : 0) + strlen(value);
    if (size > PROPERTIES_SIZE_MAX)
        return error_set(error, ENOSPC,
                         "cannot set %s: the values would be more than the limit of %zu MiB in all",
                         name, PROPERTIES_SIZE_MAX >> 20);
    r = known ? text_replace(&known->value, value) : add(properties, name, value);
    if (r < 0)
        return error_oom(error);
    properties->size = size;
    return 0;
}

int properties_assign(Properties *properties, const char *assignment, Error *error) {
    const char *sign = strchr(assignment, '=');
    if (!sign)
        return error_set(error, EINVAL, "'%s' is not NAME=VALUE", assignment);
    auto_free char *name = strndup(assignment, (size_t)(sign - assignment));
    if (!name)
        return error_oom(error);
    return properties_set(properties, name, sign + 1, error);
}

int properties_set_all(Properties *properties, const Properties *from) {
    VECTOR_FOREACH(Property, property, &from->list) {
        int r = properties_set(properties, property->name, property->value, NULL);
        if (r < 0)
            return r;
    }
    return 0;
}

void properties_done(Properties *properties) {
    VECTOR_FOREACH(Property, property, &properties->list) {
        free(property->value);
        free(property);
    }
    vector_done(&properties->list);
    map_done(&properties->by_name);
    properties->size = 0;
}

/* "reference" is what stands between the braces. Without properties, only its form is checked. */
static int substitute(const Properties *properties, char *reference, const char **ret,
                      Error *error) {
    char *fallback = strstr(reference, ":-");
    if (fallback) {
        *fallback = '\0';
        fallback += strlen(":-");
    }
    if (!property_name_is_valid(reference))
        return error_set(error, EINVAL, "'${%s}' names no property; write $${ for a literal ${",
                         reference);
    if (fallback && strstr(fallback, "${"))
        return error_set(error, EINVAL, "the default of ${%s} cannot hold another ${", reference);

    const char *value = properties ? properties_get(properties, reference) : "unchecked";
    if (text_is_empty(value) && !fallback)
        return error_set(error, ENOENT, "property %s is not set; set it, or write ${%s:-default}",
                         reference, reference);
    *ret = text_is_empty(value) ? fallback : value;
    return 0;
}

/* Adds the next piece of the text, which it may write to, and moves the cursor past it. */
static int expand_piece(const Properties *properties, char **cursor, StrvBuilder *pieces,
                        Error *error) {
    char *text = *cursor;

    if (text_after(text, "$${")) {
        strv_add(pieces, "${");
        *cursor += strlen("$${");
        return 0;
    }
    if (!text_after(text, "${")) {
        size_t length = 1 + strcspn(text + 1, "$");
        strv_addf(pieces, "%.*s", (int)length, text);
        *cursor += length;
        return 0;
    }

    char *end = strchr(text, '}');
    if (!end)
        return error_set(error, EINVAL, "'%s' lacks its closing }", text);
    *end = '\0';
    const char *value;
    int r = substitute(properties, text + strlen("${"), &value, error);
    if (r < 0)
        return r;
    strv_add(pieces, value);
    *cursor = end + 1;
    return 0;
}

int properties_expand(const Properties *properties, const char *text, char **ret, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder pieces = {0};
    auto_free char *copy = strdup(text);
    if (!copy)
        return error_oom(error);

    size_t size = 0;
    for (char *cursor = copy; *cursor != '\0';) {
        int r = expand_piece(properties, &cursor, &pieces, error);
        if (r < 0)
            return r;
        if (pieces.failed)
            return error_oom(error);
        size += strlen(pieces.items[pieces.count - 1]);
        if (size > EXPANDED_SIZE_MAX)
            return error_set(error, E2BIG, "the text expands to more than %zu bytes",
                             EXPANDED_SIZE_MAX);
    }

    char *expanded = strv_join(pieces.items, "");
    if (!expanded)
        return error_oom(error);
    *ret = expanded;
    return 0;
}

int properties_expand_strv(const Properties *properties, char *const *words, char ***ret,
                           Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder expanded = {0};

    STRV_FOREACH(word, words) {
        auto_free char *text = NULL;
        int r = properties_expand(properties, word, &text, error);
        if (r < 0)
            return r;
        strv_add(&expanded, text);
    }
    return strv_finish(&expanded, ret) < 0 ? error_oom(error) : 0;
}

int properties_check_syntax(const char *text, Error *error) {
    auto_free char *expanded = NULL;
    return properties_expand(NULL, text, &expanded, error);
}

bool property_reference_next(const char **cursor, PropertyReference *ret) {
    for (const char *at = *cursor; (at = strstr(at, "${")); at += strlen("${")) {
        if (at > *cursor && at[-1] == '$')
            continue;
        const char *name = at + strlen("${"), *end = strchr(name, '}');
        if (!end)
            return false;

        const char *fallback = memmem(name, (size_t)(end - name), ":-", strlen(":-"));
        *ret = (PropertyReference){at, (size_t)(end + 1 - at), .has_default = fallback != NULL};
        snprintf(ret->name, sizeof(ret->name), "%.*s", (int)((fallback ? fallback : end) - name),
                 name);
        *cursor = end + 1;
        return true;
    }
    return false;
}
