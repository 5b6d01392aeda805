/* Warns of groups that systemd or a login would give a service's user, and that it does not get. */
#include <grp.h>

#include "common/launch/accounts.h"
#include "common/text.h"
#include "supervisor/config/loader/loader.h"

typedef struct Account {
    uid_t uid;
    gid_t gid;
    const gid_t *groups;
    size_t n_groups; /* 0 if there is no such account */
} Account;

/* Each is looked up once, because that goes through every group of the machine. */
static const Account *find_account(Loader *loader, Map *accounts, const char *user) {
    Account *account = map_get(accounts, user);
    auto_free gid_t *groups = NULL;

    if (account)
        return account;
    account = arena_new(&loader->scratch, Account, 1);
    if (!account || map_put(accounts, user, account) < 0)
        return NULL;
    if (account_find_user(user, &account->uid, &account->gid, NULL) < 0 ||
        account_add_groups(user, account->gid, &groups, &account->n_groups, NULL) < 0 ||
        account->n_groups == 0)
        return account;
    account->groups = arena_copy(&loader->scratch, groups, account->n_groups, sizeof(gid_t));
    return account->groups ? account : NULL;
}

static bool is_written(const YamlNode *service, const char *key) {
    const YamlNode *node = yaml_get(service, key);
    return node && node->kind != YAML_EMPTY;
}

/* Whether the author has decided about the account's groups. A numeric user with its groups spelt
 * out, as import-rc writes it, has nothing to do with a local account of that number. */
static bool has_chosen(const ServiceDraft *draft) {
    const ServiceConfig *service = &draft->config;
    uint32_t id;

    return is_written(draft->node, "account-groups") || (service->groups && !service->groups[0]) ||
           (parse_id(service->user, &id) == 0 && (service->group || service->groups));
}

static bool is_group(const char *name, gid_t gid) {
    gid_t found;
    return name && account_find_group(name, &found, NULL) >= 0 && found == gid;
}

static bool gets_group(const ServiceConfig *service, gid_t gid) {
    STRV_FOREACH(name, service->groups)
        if (is_group(name, gid))
            return true;
    return is_group(service->group, gid);
}

static void list_missing(const ServiceConfig *service, const Account *account, StrvBuilder *names) {
    /* With no change of user, it keeps the supervisor's. */
    if (account->uid == geteuid() && !service->groups)
        return;
    for (size_t i = 0; i < account->n_groups; i++) {
        gid_t gid = account->groups[i];
        if (gid == account->gid || gets_group(service, gid))
            continue;
        const struct group *entry = getgrgid(gid);
        if (entry)
            strv_add(names, entry->gr_name);
        else
            strv_addf(names, "%u", gid);
    }
}

static int check_service(Loader *loader, Map *accounts, const ServiceDraft *draft, Tally *tally) {
    AUTO_DONE(strv_builder_done) StrvBuilder names = {0};
    const ServiceConfig *service = &draft->config;
    Location location = yaml_get(draft->node, "user")->location;

    const Account *account = find_account(loader, accounts, service->user);
    if (!account)
        return error_oom(loader->error);
    list_missing(service, account, &names);
    auto_free char *list = strv_join(names.items, ", ");
    if (!list || names.failed)
        return error_oom(loader->error);

    if (names.count > 0 && tally_admits(tally, location))
        warn(loader, location,
             "user: the account %.100s is in %.400s, which %s will not get; add "
             "'account-groups: true', or 'account-groups: false' if that is meant",
             service->user, list, service->name);
    return 0;
}

int warn_of_missing_groups(Loader *loader) {
    AUTO_DONE(map_done) Map accounts = {0};
    Tally tally = {0};
    int r = 0;

    for (size_t i = 0; r >= 0 && i < loader->config->services.count; i++)
        if (loader->drafts[i].config.user && !has_chosen(&loader->drafts[i]))
            r = check_service(loader, &accounts, &loader->drafts[i], &tally);
    tally_finish(loader, &tally, "services that lack their account's groups");
    return r;
}
