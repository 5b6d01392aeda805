#include "zygote/preload/native.h"

#include <dlfcn.h>
#include <stdio_ext.h>
#include <time.h>

#include "common/text.h"

static bool zygote_has_time_zone;

__attribute__((constructor)) static void remember_time_zone(void) {
    zygote_has_time_zone = getenv("TZ");
}

/* A stream chooses its buffering at first use, which may have been on the zygote's descriptor. */
static void reset_stream(FILE *stream, char buffer[static BUFSIZ]) {
    if (__fbufsize(stream) == 0)
        return;
    __fpurge(stream);
    clearerr(stream);
    (void)setvbuf(stream, buffer, isatty(fileno(stream)) ? _IOLBF : _IOFBF, BUFSIZ);
}

void native_reset_libc(char *program_name) {
    static char input[BUFSIZ];
    static char output[BUFSIZ];

    program_invocation_name = program_name;
    program_invocation_short_name = basename(program_name);

    reset_stream(stdin, input);
    reset_stream(stdout, output);
    clearerr(stderr);
    if (__fbufsize(stderr) > 1 || __flbf(stderr))
        (void)setvbuf(stderr, NULL, _IONBF, 0);

    /* localtime_r() looks at TZ only the first time, which may have been in the zygote. */
    if (getenv("TZ") || zygote_has_time_zone)
        tzset();

    /* If an initialiser has used getopt(), only a zero makes it forget. */
    if (optind != 1)
        optind = 0;
    opterr = 1;
    optarg = NULL;
}

int native_load(const char *name, MainFunction **ret, Error *error) {
    /* Global, as a program's symbols are. */
    void *handle = dlopen(name, RTLD_NOW | RTLD_GLOBAL);
    if (!handle) {
        /* The text starts with the object at fault, which may be one that this one needs. */
        const char *reason = dlerror();
        const char *rest = text_after(reason, name);
        if (!rest || rest[0] != ':')
            return error_set(error, ELIBACC, "%s: %s", name, reason);
        return error_set(error, text_ends_with(rest, strerror(ENOENT)) ? ENOENT : ELIBBAD, "%s",
                         reason);
    }

    MainFunction *function = dlsym(handle, "main");
    if (!function)
        return error_set(error, ENOEXEC, "%s is a shared object that exports no main", name);
    *ret = function;
    return 0;
}
