#include "common/launch/label.h"

#include <selinux/context.h>
#include <selinux/selinux.h>
#include <sys/socket.h>

#include "common/log.h"

DEFINE_AUTO(char *, freecon)
DEFINE_AUTO(context_t, context_free)

LabelMode label_mode(void) {
    /* is_selinux_enabled() alone would call an enforcing kernel with no /etc/selinux "off". */
    int enforcing = security_getenforce();
    if (enforcing < 0 && errno == ENOENT && is_selinux_enabled() <= 0)
        return LABEL_DISABLED;
    return enforcing == 0 ? LABEL_PERMISSIVE : LABEL_ENFORCING;
}

const char *label_mode_name(LabelMode mode) {
    static const char *const names[] = {
        [LABEL_DISABLED] = "disabled",
        [LABEL_PERMISSIVE] = "permissive",
        [LABEL_ENFORCING] = "enforcing",
    };
    return names[mode];
}

static int set_label(int (*set)(const char *), const char *label, Error *error) {
    LabelMode mode = label_mode();
    if (mode == LABEL_DISABLED || set(label) == 0)
        return 0;

    int code = errno;
    const char *cause = code == EINVAL ? "the loaded policy has no such context" : strerror(code);
    if (mode == LABEL_ENFORCING)
        return error_set(error, code, "cannot set the SELinux label %s: %s", label, cause);
    log_warning("cannot set the SELinux label %s: %s; going on, as SELinux is permissive", label,
                cause);
    return 0;
}

int label_set_now(const char *label, Error *error) {
    return set_label(setcon_raw, label, error);
}

int label_set_on_exec(const char *label, Error *error) {
    return set_label(setexeccon_raw, label, error);
}

int label_make_socket(const char *type, int domain, int socket_type) {
    AUTO(freecon) char *own = NULL;
    AUTO(context_free) context_t label = NULL;

    if (label_mode() != LABEL_DISABLED && getcon_raw(&own) == 0)
        label = context_new(own);
    bool is_set = label && context_type_set(label, type) == 0 &&
                  setsockcreatecon_raw(context_str(label)) == 0;
    int fd = or_errno(socket(domain, socket_type, 0));
    if (is_set)
        (void)setsockcreatecon_raw(NULL);
    return fd;
}

int label_keep_on_exec(Error *error) {
    AUTO(freecon) char *own = NULL;

    if (label_mode() == LABEL_DISABLED)
        return 0;
    if (getcon_raw(&own) < 0)
        return error_errno(error, errno, "cannot read the SELinux label");
    return label_set_on_exec(own, error);
}
