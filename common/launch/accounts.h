/* Users and groups, by name or by number. A name that does not exist gives -ESRCH. */
#pragma once

#include <sys/types.h>

#include "common/error.h"

/* A decimal uid or gid, other than the -1 that means "unchanged" to the kernel. */
int parse_id(const char *text, uint32_t *ret);

typedef struct IdRange {
    uint32_t first;
    uint32_t last;
} IdRange;

/* "10000-19999", or one id. Root's is never in a range. */
int parse_id_range(const char *text, IdRange *ret);

/* A number needs no account: without one, its group has the same number. ret_gid may be NULL. */
int account_find_user(const char *user, uid_t *ret_uid, gid_t *ret_gid, Error *error);
int account_find_group(const char *group, gid_t *ret, Error *error);
/* A new array, with one gid for each name. */
int account_find_groups(char *const *groups, gid_t **ret, size_t *ret_count, Error *error);
/* Appends what initgroups() would set for the user and that group, to an array that may be NULL. */
int account_add_groups(const char *user, gid_t gid, gid_t **groups, size_t *count, Error *error);

/* The account's name, or else the number, as a new string. NULL when out of memory. */
char *account_user_name(uid_t uid);
