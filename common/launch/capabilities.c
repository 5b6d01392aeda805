#include "common/launch/capabilities.h"

static uint64_t join(uint32_t low, uint32_t high) {
    return (uint64_t)high << 32 | low;
}

int capabilities_get(Capabilities *ret) {
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct halves[2] = {0};

    if (capget(&header, halves) < 0)
        return -errno;
    *ret = (Capabilities){
        .permitted = join(halves[0].permitted, halves[1].permitted),
        .effective = join(halves[0].effective, halves[1].effective),
        .inheritable = join(halves[0].inheritable, halves[1].inheritable),
    };
    return 0;
}

int capabilities_set(Capabilities sets) {
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct halves[2];

    for (unsigned i = 0; i < ARRAY_SIZE(halves); i++)
        halves[i] = (struct __user_cap_data_struct){
            .permitted = (uint32_t)(sets.permitted >> 32 * i),
            .effective = (uint32_t)(sets.effective >> 32 * i),
            .inheritable = (uint32_t)(sets.inheritable >> 32 * i),
        };
    return or_errno(capset(&header, halves));
}

uint64_t capabilities_within_bounds(uint64_t mask) {
    for (cap_value_t bit = 0; bit < cap_max_bits(); bit++)
        if ((mask & CAPABILITY(bit)) && cap_get_bound(bit) <= 0)
            mask &= ~CAPABILITY(bit);
    return mask;
}

int capabilities_limit_bounds(uint64_t keep) {
    /* The kernel says where they end: it may know more of them than any header does. */
    for (cap_value_t bit = 0; bit < 64; bit++)
        if (!(keep & CAPABILITY(bit)) && cap_drop_bound(bit) < 0)
            return errno == EINVAL && bit > CAP_AUDIT_READ ? 0 : -errno;
    return 0;
}

int capabilities_raise_ambient(uint64_t mask) {
    for (cap_value_t bit = 0; bit < cap_max_bits(); bit++)
        if ((mask & CAPABILITY(bit)) && cap_set_ambient(bit, CAP_SET) < 0)
            return -errno;
    return 0;
}
