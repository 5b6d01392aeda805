/*
 * For apps and preloaded libraries: what the zygote has to offer. See zygote-preload(7).
 *
 * There is nothing to link with. Outside a zygote, every look-up gives -ENOENT.
 */
#ifndef ZYGOTE_APP_H
#define ZYGOTE_APP_H

#include <errno.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/* A preloaded library may define any of these. */

/* In the zygote, before each fork. A library with threads stops them here. */
void zygote_hook_pre_fork(void);
/* In the zygote, after each fork. */
void zygote_hook_post_fork_parent(void);
/* In the child, which is still privileged and may wait in the pool for a long time. */
void zygote_hook_post_fork_child(void);
/* In the child, once it has the app's ids, environment and descriptors. */
void zygote_hook_post_specialize(void);

/* Defined by the zygote. Use the functions below. */
__attribute__((weak)) int zygote_app_lookup(const char *kind, const char *name, void **address,
                                            size_t *size);

#pragma GCC visibility pop

/* A resource file, mapped read-only. Returns 0 or -ENOENT. */
static inline int zygote_app_resource(const char *name, const void **data, size_t *size) {
    void *address = NULL;
    int r = zygote_app_lookup ? zygote_app_lookup("resource", name, &address, size) : -ENOENT;
    if (r >= 0)
        *data = address;
    return r;
}

/* A reserved range, the app's to mprotect() or to map over. NULL names the one called "default". */
static inline int zygote_app_reserved_range(const char *name, void **address, size_t *size) {
    if (!zygote_app_lookup)
        return -ENOENT;
    return zygote_app_lookup("address-space", name ? name : "default", address, size);
}

#ifdef __cplusplus
}
#endif

#endif
