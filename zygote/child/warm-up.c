#include "zygote/child/warm-up.h"

#include <dlfcn.h>

#include "common/abi.h"
#include "common/launch/label.h"
#include "common/paths.h"
#include "common/strv.h"
#include "zygote/protocol/request.h"

/* It stays loaded, because dlclose() writes to the record of every preloaded library. */
static void warm_up_loader(void) {
    auto_free char *path = install_path(abi_own()->libdir, "warm-up.so");
    void *handle = path ? dlopen(path, RTLD_NOW) : NULL;

    if (!handle || !dlsym(handle, "zygote_warm_up"))
        (void)dlerror();
}

void warm_up_start(void) {
    char words[] = "--runtime-args\0--setuid=1\0--umask=0\0target";
    AUTO_DONE(request_done) Request request = {0};
    AUTO_DONE(strv_builder_done) StrvBuilder environment = {0};

    warm_up_loader();
    (void)label_mode();
    (void)request_parse(&request, words, sizeof(words), NULL);
    strv_add_all(&environment, environ);
}
