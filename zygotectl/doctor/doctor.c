#include "zygotectl/doctor/doctor.h"

const char *zygote_option(const ServiceConfig *service, const char *prefix) {
    const char *last = NULL;

    STRV_FOREACH(option, service->zygote ? service->zygote->options : NULL)
        last = text_or(text_after(option, prefix), last);
    return last;
}

char *zygote_program(const Doctor *doctor, const ServiceConfig *service) {
    const ZygoteConfig *zygote = service->zygote;

    if (zygote->executable)
        return must(strdup(zygote->executable));
    return must(text_format("%s/%s", doctor->installation.bindir, zygote->abi->zygote));
}
