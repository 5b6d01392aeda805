/* From the names in a configuration to the numbers in a profile. */
#pragma once

#include "common/launch/profile.h"
#include "supervisor/config/model.h"

/* Either name may be NULL, which gives ID_UNCHANGED; but a user brings its own group. */
int owner_resolve(const char *user, const char *group, uid_t *ret_uid, gid_t *ret_gid,
                  Error *error);
/* The caller frees *ret_groups, to which the profile then points. */
int identity_resolve(const char *user, const char *group, char *const *groups, Profile *profile,
                     gid_t **ret_groups, Error *error);
/* The same for a service, and for whatever runs as it does. */
int identity_of_service(const ServiceConfig *service, Profile *profile, gid_t **ret_groups,
                        Error *error);
