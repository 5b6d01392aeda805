#include "zygote/protocol/values.h"

#include <sched.h>

#include "common/launch/profile-names.h"
#include "common/launch/profile.h"
#include "common/parse.h"

int value_parse_number(const char *value, int min, int max, int *ret, Error *error) {
    int64_t number;
    if (parse_signed(value, min, max, &number) < 0)
        return error_set(error, EINVAL, "expected a number from %d to %d", min, max);
    *ret = (int)number;
    return 0;
}

bool value_next_part(const char **list, char part[static VALUE_PART_SIZE]) {
    size_t length = *list ? strcspn(*list, ",") : VALUE_PART_SIZE;
    if (length >= VALUE_PART_SIZE)
        return false;
    *(char *)mempcpy(part, *list, length) = '\0';
    *list = (*list)[length] == ',' ? *list + length + 1 : NULL;
    return true;
}

int value_read_flag(const char *value, void *field, Error *error) {
    *(bool *)field = true;
    return 0;
}

int value_read_boolean(const char *value, void *field, Error *error) {
    return parse_boolean(value, field) < 0 ? error_set(error, EINVAL, "expected yes or no") : 0;
}

int value_read_text(const char *value, void *field, Error *error) {
    *(const char **)field = value;
    return 0;
}

int value_read_limit(const char *value, void *field, Error *error) {
    ResourceLimit limit = {.set = true};
    char part[VALUE_PART_SIZE];
    int resource;

    if (!value_next_part(&value, part) || parse_resource(part, &resource) < 0 ||
        !value_next_part(&value, part) || parse_limit(part, &limit.soft) < 0 ||
        !value_next_part(&value, part) || parse_limit(part, &limit.hard) < 0 || value ||
        limit.soft > limit.hard)
        return error_set(error, EINVAL, "expected RESOURCE,SOFT,HARD, with SOFT at most HARD");
    /* Linux ignores this one, and it carries the mark. */
    if (resource != RLIMIT_LOCKS)
        ((Attributes *)field)->limits[resource] = limit;
    return 0;
}

static int parse_optional(const char *value, int min, int max, OptionalInt *ret, Error *error) {
    int r = value_parse_number(value, min, max, &ret->value, error);
    if (r >= 0)
        ret->set = true;
    return r;
}

int value_read_nice(const char *value, void *field, Error *error) {
    return parse_optional(value, -20, 19, &((Attributes *)field)->nice, error);
}

int value_read_oom_score(const char *value, void *field, Error *error) {
    return parse_optional(value, -1000, 1000, &((Attributes *)field)->oom_score_adjust, error);
}

int value_read_scheduler(const char *value, void *field, Error *error) {
    int policy;
    if (parse_scheduling_policy(value, &policy) < 0 || policy == SCHED_FIFO || policy == SCHED_RR)
        return error_set(error, EINVAL, "expected other, batch or idle");
    ((Attributes *)field)->scheduling_policy = (OptionalInt){true, policy};
    return 0;
}

int value_read_umask(const char *value, void *field, Error *error) {
    mode_t mask;
    if (parse_mode(value, &mask) < 0 || mask > 0777)
        return error_set(error, EINVAL, "expected an octal mask");
    ((Attributes *)field)->umask = (OptionalInt){true, (int)mask};
    return 0;
}
