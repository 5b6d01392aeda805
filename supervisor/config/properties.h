/* A set of properties, and the expansion of ${name} and ${name:-default} against one. */
#pragma once

#include "common/error.h"
#include "common/map.h"
#include "common/vector.h"

#define PROPERTY_NAME_MAX 255
#define PROPERTY_VALUE_MAX 8192
#define PROPERTIES_MAX 65536
#define PROPERTIES_SIZE_MAX ((size_t)16 << 20)

typedef struct Property {
    char *value;
    char name[];
} Property;

/* All zeroes is empty. It only stores: the rules for ro., persist. and ctl. are the policy's. */
typedef struct Properties {
    Vector list; /* of Property, in the order in which they were first set */
    Map by_name;
    size_t size; /* of all values */
} Properties;

/* Android's rule: letters, digits and _-@:. with no dot first, last or beside another. */
bool property_name_is_valid(const char *name);
/* Checks the name, and that the value is UTF-8 and not too long. */
int property_check(const char *name, const char *value, Error *error);

/* NULL if it was never set. */
const char *properties_get(const Properties *properties, const char *name);
/* Checks, then copies. */
int properties_set(Properties *properties, const char *name, const char *value, Error *error);
/* The same from NAME=VALUE. */
int properties_assign(Properties *properties, const char *assignment, Error *error);
int properties_set_all(Properties *properties, const Properties *from);
void properties_done(Properties *properties);

/*
 * A property that is unset or empty, with no default, is an error. "$${" gives a literal "${", and
 * any other "$" stands for itself, so that shell scripts need no escaping. Values are not expanded
 * again.
 */
int properties_expand(const Properties *properties, const char *text, char **ret, Error *error);
/* Each word stays one word, whatever its value holds. */
int properties_expand_strv(const Properties *properties, char *const *words, char ***ret,
                           Error *error);
/* Checks the syntax of every ${...} without looking anything up. */
int properties_check_syntax(const char *text, Error *error);

typedef struct PropertyReference {
    const char *text; /* from the $ to the } */
    size_t length;
    char name[PROPERTY_NAME_MAX + 1];
    bool has_default;
} PropertyReference;

/* Finds the next ${...} that expansion would replace, and moves the cursor past it. */
bool property_reference_next(const char **cursor, PropertyReference *ret);
