#include "zygote/runtimes/java/home.h"

#include <glob.h>

#include "common/abi.h"
#include "common/text.h"

#define JVM_DIR "/usr/lib/jvm"

static bool try_directory(const char *directory, JavaHome *ret) {
    static const char *const variants[] = {"server", "client", "zero"};
    auto_free char *resolved = realpath(directory, NULL);

    for (size_t i = 0; resolved && i < ARRAY_SIZE(variants); i++) {
        const Abi *abi;
        auto_free char *library = text_format("%s/lib/%s/libjvm.so", resolved, variants[i]);
        if (library && abi_of_file(library, &abi) >= 0 && abi == abi_own()) {
            *ret = (JavaHome){.directory = TAKE(resolved), .library = TAKE(library)};
            return true;
        }
    }
    return false;
}

static bool search(JavaHome *ret) {
    AUTO_DONE(globfree) glob_t found = {};

    (void)glob(JVM_DIR "/{default-java,default,jre,*}", GLOB_BRACE, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++)
        if (try_directory(found.gl_pathv[i], ret))
            return true;
    return false;
}

int java_home_find(const char *directory, JavaHome *ret, Error *error) {
    if (text_is_empty(directory) ? search(ret) : try_directory(directory, ret))
        return 0;
    return error_set(error, ENOENT, "there is no %u-bit Java VM in %s", abi_own()->bits,
                     text_is_empty(directory) ? JVM_DIR : directory);
}
