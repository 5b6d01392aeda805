#include "supervisor/host/zygote/program.h"

#include "common/control/control.h"
#include "common/exit-status.h"
#include "common/launch/program.h"
#include "common/paths.h"
#include "common/strv.h"
#include "common/text.h"

int zygote_command_line(const ZygoteConfig *zygote, char ***ret, Error *error) {
    auto_free char *bindir = install_path(INSTALL_BINDIR, NULL);
    StrvBuilder argv = {0};

    if (!bindir)
        return error_oom(error);
    if (zygote->executable)
        strv_add(&argv, zygote->executable);
    else
        strv_addf(&argv, "%s/%s", bindir, zygote->abi->zygote);
    strv_add_all(&argv, zygote->runtime_options);
    strv_add(&argv, bindir);
    strv_add(&argv, "--zygote");
    strv_addf(&argv, "--socket-name=%s", zygote->socket);
    strv_addf(&argv, "--abi-list=%s", zygote->abi_list);
    strv_add_all(&argv, zygote->options);
    return strv_finish(&argv, ret) < 0 ? error_oom(error) : 0;
}

static int explain_failure(const Abi *abi, const char *path, int code, Error *error) {
    const Abi *found = NULL;
    bool exists = access(path, F_OK) == 0;

    if (code == -ENOENT && !exists)
        return error_set(error, code,
                         "%s is not installed; install the %u-bit zygote, or set ro.zygote to a "
                         "layout without it",
                         path, abi->bits);
    if (program_check_script(path, false, error) < 0)
        return error_wrap(error, code, "cannot execute %s", path);
    if (code == -ENOENT)
        return error_set(error, code, "%s needs the loader %s; install the %u-bit C library", path,
                         abi->loader, abi->bits);
    if (code == -ENOEXEC && abi_of_file(path, &found) >= 0 && found == abi)
        return error_set(error, ENOTSUP,
                         "the kernel refuses to execute the %u-bit program %s; use a kernel with "
                         "%u-bit support, or pass --emulate to run it under %s",
                         abi->bits, path, abi->bits, abi->emulator);
    if (code == -ENOEXEC)
        return error_set(error, code, "%s is not a %u-bit program for this machine; reinstall it",
                         path, abi->bits);
    return error_set(error, code, "cannot execute %s: %s; 'zygotectl doctor' may say more", path,
                     strerror(-code));
}

/* -ENOTSUP means that the program is sound, and that an emulator could run it. */
int zygote_execute(const ZygoteConfig *zygote, char **argv, Error *error) {
    return explain_failure(zygote->abi, argv[0], program_execute(argv, NULL), error);
}

int zygote_execute_emulated(const ZygoteConfig *zygote, char **argv, Error *error) {
    auto_free char *emulator = NULL;
    AUTO_DONE(strv_builder_done) StrvBuilder emulated = {0};

    int r = program_find(zygote->abi->emulator, &emulator);
    if (r < 0)
        return error_set(error, r, "--emulate needs %s, which is not on PATH; install qemu-user",
                         zygote->abi->emulator);
    strv_add(&emulated, emulator);
    strv_add_all(&emulated, argv);
    if (emulated.failed || setenv(CONTROL_EMULATOR_VARIABLE, emulator, true) < 0)
        return error_oom(error);
    return program_execute(emulated.items, error);
}
