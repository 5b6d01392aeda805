#include "zygotectl/doctor/doctor.h"

char *zygote_program(const Doctor *doctor, const ServiceConfig *service) {
    const ZygoteConfig *zygote = service->zygote;

    if (zygote->executable)
        return must(strdup(zygote->executable));
    return must(text_format("%s/%s", doctor->installation.bindir, zygote->abi->zygote));
}
