/* Which SELinux label a child gets. A look-up may ask the name service, so the child does it. */
#include <selinux/selinux.h>

#include "common/launch/label.h"
#include "common/log.h"
#include "common/text.h"
#include "zygote/child/internal.h"

/* Stands in for the zygote's own label where two results are only compared. */
#define ANY_LABEL "u:r:zygote:s0"

/* An ordinary user's name and seinfo must make no difference, whatever mode SELinux is in. */
static int check_claims(const Seapp *seapp, const SeappQuery *query, Error *error) {
    auto_free char *claimed = NULL;
    auto_free char *plain = NULL;

    if (!query->name && !query->seinfo)
        return 0;
    int r = seapp_lookup(seapp, query, ANY_LABEL, &claimed, error);
    if (r >= 0 || r == -ESRCH)
        r = seapp_lookup(seapp, &(SeappQuery){.uid = query->uid}, ANY_LABEL, &plain, error);
    if (r < 0 && r != -ESRCH)
        return r;
    if (!text_equal(claimed, plain))
        return error_set(error, EPERM, "uid %u may not use a name or seinfo that selects a domain",
                         query->uid);
    return 0;
}

static int look_up(const Seapp *seapp, SeappQuery query, char **ret, Error *error) {
    char *own;

    if (!seapp)
        return error_set(error, ESRCH, "the zygote has no seapp_contexts file");
    if (getcon(&own) < 0)
        return error_errno(error, errno, "cannot read the zygote's own label");
    int r = seapp_lookup(seapp, &query, own, ret, error);
    if (r == -ESRCH && query.is_system_server) {
        query.is_system_server = false;
        r = seapp_lookup(seapp, &query, own, ret, error);
    }
    freecon(own);
    return r;
}

int role_choose_label(const Heritage *heritage, const Order *order, Role *role, Error *error) {
    Profile *profile = &role->launch.profile;
    SeappQuery query = {
        .uid = profile->uid == ID_UNCHANGED ? geteuid() : profile->uid,
        .is_system_server = !role->request,
        .seinfo = role->request ? role->request->seinfo : NULL,
        .name = role->name,
    };

    if (heritage->seapp && role->request && !order->may_choose_label) {
        int r = check_claims(heritage->seapp, &query, error);
        if (r < 0)
            return r;
    }
    LabelMode mode = label_mode();
    if (mode == LABEL_DISABLED || profile->selinux_label)
        return 0;

    char *label;
    int r = look_up(heritage->seapp, query, &label, error);
    if (r >= 0)
        profile->selinux_label = label;
    else if (mode == LABEL_ENFORCING)
        return error_wrap(error, r, "SELinux is enforcing, and there is no label");
    else
        log_warning("%s keeps the zygote's label: %s", role->launch.argv[0], error->text);
    return 0;
}
