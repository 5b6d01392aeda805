/* Which zygote serves a request. */
#include "common/abi.h"
#include "common/fs.h"
#include "common/paths.h"
#include "common/text.h"
#include "libzygote/internal.h"

#define LIST_SIZE_MAX ((size_t)1 << 20)

static void add_socket(const ZygoteClient *client, const char *name, StrvBuilder *addresses) {
    strv_addf(addresses, "%s/" RUNTIME_SOCKET_DIR "/%s", client->runtime_dir, name);
}

static void route_by_list(const ZygoteClient *client, const ZygoteRequest *request, char *list,
                          StrvBuilder *addresses) {
    for (char *line; (line = strsep(&list, "\n"));) {
        const char *service = strsep(&line, " ");
        const char *socket_name = strsep(&line, " ");
        const char *abi_list = strsep(&line, " ");

        if (!abi_list || (request->zygote && !text_equal(request->zygote, service)) ||
            (request->abi && !abi_list_serves(abi_list, request->abi)))
            continue;
        add_socket(client, socket_name, addresses);
        if (!request->abi)
            return;
    }
}

/* Under another init there is no list, and each zygote says whether the ABI is its own. */
static void route_like_android(const ZygoteClient *client, const ZygoteRequest *request,
                               StrvBuilder *addresses) {
    add_socket(client, text_or(request->zygote, "zygote"), addresses);
    if (request->abi && !request->zygote)
        add_socket(client, "zygote_secondary", addresses);
}

static int route_in_directory(const ZygoteClient *client, const ZygoteRequest *request,
                              StrvBuilder *addresses, Error *error) {
    auto_free char *path = text_format("%s/" RUNTIME_ZYGOTE_LIST, client->runtime_dir);
    auto_free char *list = NULL;
    if (!path)
        return error_oom(error);

    int r = file_read(AT_FDCWD, path, LIST_SIZE_MAX, &list, NULL);
    if (r == -ENOENT)
        route_like_android(client, request, addresses);
    else if (r < 0)
        return error_errno(error, r, "cannot read %s", path);
    else
        route_by_list(client, request, list, addresses);

    if (addresses->count > 0 || addresses->failed)
        return 0;
    return error_set(error, ENXIO, "there is no zygote%s%s%s%s in %s",
                     request->zygote ? " named " : "", text_or(request->zygote, ""),
                     request->abi ? " for ABI " : "", text_or(request->abi, ""),
                     client->runtime_dir);
}

int route_request(const ZygoteClient *client, const ZygoteRequest *request, char ***ret,
                  Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder addresses = {0};

    if (client->address) {
        strv_add(&addresses, client->address);
    } else {
        int r = route_in_directory(client, request, &addresses, error);
        if (r < 0)
            return r;
    }
    return strv_finish(&addresses, ret) < 0 ? error_oom(error) : 0;
}
