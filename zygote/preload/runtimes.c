#include "zygote/preload/runtimes.h"

#include <ctype.h>
#include <dlfcn.h>

#include "common/abi.h"
#include "common/paths.h"
#include "common/text.h"

const RuntimeType runtime_types[N_RUNTIMES] = {
    [RUNTIME_PYTHON] = {"python", "python",
                        (const char *const[]){
                            "--python-venv=", "--python-path=", "--python-fresh=",
                            "--python-harmless-variable=", "--python-harmless-file=",
                            "--python-harmless-module=", NULL}},
    [RUNTIME_JAVA] = {"java", "java-classes",
                      (const char *const[]){"--java-home=", "--java-class-path=", "--java-option=",
                                            "--java-cache=", NULL}},
};

int runtime_by_name(const char *name) {
    for (int id = 0; id < N_RUNTIMES; id++)
        if (text_equal(name, runtime_types[id].name))
            return id;
    return -ENOENT;
}

int runtime_by_item_kind(const char *kind) {
    for (int id = 0; id < N_RUNTIMES; id++)
        if (text_equal(kind, runtime_types[id].item_kind))
            return id;
    return -ENOENT;
}

int runtime_by_option(const char *word) {
    for (int id = 0; id < N_RUNTIMES; id++)
        for (const char *const *option = runtime_types[id].options; *option; option++)
            if (text_after(word, *option))
                return id;
    return -ENOENT;
}

/* A class name, or the first of the VM options that may come ahead of one. */
bool is_java_target(const char *target) {
    if (target[0] == '-')
        return true;
    for (const unsigned char *at = (const unsigned char *)target; *at; at++)
        if (!isalnum(*at) && !strchr("._$", *at) && isascii(*at))
            return false;
    return target[0] != '.' && !isdigit((unsigned char)target[0]);
}

int runtime_load(RuntimeId id, const Runtime **ret, Error *error) {
    auto_free char *name = text_format("runtimes/%s.so", runtime_types[id].name);
    auto_free char *path = name ? install_path(abi_own()->libdir, name) : NULL;
    if (!path)
        return error_oom(error);
    if (access(path, F_OK) < 0)
        return error_errno(error, errno, "not installed for the %u-bit ABI: %s", abi_own()->bits,
                           path);

    /* Global, because a language's extension modules expect to find its symbols there. */
    void *handle = dlopen(path, RTLD_NOW | RTLD_GLOBAL);
    const Runtime *runtime = handle ? dlsym(handle, "zygote_runtime") : NULL;
    if (!runtime)
        return error_set(error, ELIBBAD, "%s", dlerror());
    if (!text_equal(runtime->version, PROJECT_VERSION))
        return error_set(error, ELIBBAD, "%s is of version %s, and this zygote of version %s", path,
                         runtime->version, PROJECT_VERSION);
    *ret = runtime;
    return 0;
}

void runtime_slot_done(RuntimeSlot *slot) {
    strv_builder_done(&slot->options);
    free(slot->failure);
}
