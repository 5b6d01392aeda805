/* Whether the kernel, and the unit around the supervisor, let each zygote's ABI run. */
#include <elf.h>
#include <glob.h>
#include <spawn.h>
#include <sys/utsname.h>
#include <sys/wait.h>

#include "common/fs.h"
#include "common/launch/program.h"
#include "common/text-file.h"
#include "zygotectl/doctor/doctor.h"

typedef enum Support {
    SUPPORT_UNKNOWN,
    SUPPORT_NONE,
    SUPPORT_OFF_BY_DEFAULT,
    SUPPORT_BUILT_IN,
} Support;

static bool has_setting(const TextFile *file, const char *option, const char *suffix) {
    return strstr(file->text, say("\n%s%s=y\n", option, suffix).text);
}

static Support read_kernel_config(const char *path, const Platform *platform) {
    AUTO_DONE(text_file_done) TextFile file = {0};

    if (text_file_read(path, TEXT_FILE_SIZE_MAX, &file, NULL) < 0)
        return SUPPORT_UNKNOWN;
    if (!has_setting(&file, platform->kernel_option, ""))
        return SUPPORT_NONE;
    return has_setting(&file, platform->kernel_option, "_DEFAULT_DISABLED") ? SUPPORT_OFF_BY_DEFAULT
                                                                            : SUPPORT_BUILT_IN;
}

static Sentence how_to_enable(Support support, const Platform *platform) {
    bool is_arm = platform->machine == EM_ARM;

    if (support == SUPPORT_NONE)
        return say("use a kernel built with %s=y", platform->kernel_option);
    if (support == SUPPORT_UNKNOWN)
        return say("use a kernel built with %s=y, %s", platform->kernel_option,
                   is_arm ? "on processors that have AArch32"
                          : "and boot it with ia32_emulation=1");
    return say("%s", is_arm ? "use processors that have AArch32"
                            : "put ia32_emulation=1 on the kernel's command line");
}

static void report_refusal(Doctor *doctor, const ServiceConfig *service, Sentence problem,
                           Sentence remedy) {
    const char *emulator = service->zygote->abi->emulator;
    auto_free char *path = NULL;

    /* Emulation is no remedy for an image, which is meant for a device. */
    if (doctor->is_image)
        report_problem(&doctor->report, LEVEL_ERROR, problem, remedy);
    else if (!doctor->emulate)
        report_problem(&doctor->report, LEVEL_ERROR, problem,
                       say("%s; or, for development, give the supervisor --emulate", remedy.text));
    else if (program_find(emulator, &path) < 0)
        report_problem(&doctor->report, LEVEL_ERROR,
                       say("%s, and %s is not on PATH", problem.text, emulator),
                       say("install qemu-user, or %s", remedy.text));
    else
        report_problem(&doctor->report, LEVEL_WARNING,
                       say("%s, so it runs under %s, which is slow and no security boundary",
                           problem.text, path),
                       remedy);
}

static void inspect_image(Doctor *doctor, const ServiceConfig *service, const Platform *platform) {
    AUTO_DONE(globfree) glob_t configs = {0};

    if (glob("/boot/config-*", 0, NULL, &configs) != 0)
        report_problem(&doctor->report, LEVEL_WARNING,
                       say("there is no /boot/config-* to say whether the kernel runs %s programs",
                           platform->name),
                       how_to_enable(SUPPORT_UNKNOWN, platform));

    for (size_t i = 0; i < configs.gl_pathc; i++) {
        const char *path = configs.gl_pathv[i];
        Support support = read_kernel_config(path, platform);
        if (support == SUPPORT_NONE)
            report_refusal(doctor, service,
                           say("by %s, the kernel refuses %s programs", path, platform->name),
                           how_to_enable(support, platform));
        else if (support != SUPPORT_BUILT_IN)
            report_problem(
                &doctor->report, LEVEL_WARNING,
                say("%s does not show that %s programs run by default", path, platform->name),
                how_to_enable(support, platform));
    }
    report_pass(&doctor->report, say("the kernel is built with %s", platform->kernel_option));
}

/* What execve() says to a sound program of that ABI, or -EINVAL if this is none. */
static int try_executing(const char *path, const Platform *platform) {
    AUTO(elf_file_free) ElfFile *file = NULL;
    posix_spawn_file_actions_t silence;
    pid_t pid;

    if (elf_file_read(path, &file) < 0 || !platform_accepts(platform, file))
        return -EINVAL;
    must_succeed(-posix_spawn_file_actions_init(&silence));
    must_succeed(-posix_spawn_file_actions_addopen(&silence, 1, "/dev/null", O_WRONLY, 0));
    must_succeed(-posix_spawn_file_actions_adddup2(&silence, 1, 2));
    int r = -posix_spawn(&pid, path, &silence, NULL, (char *[]){file->path, "--help", NULL}, NULL);
    posix_spawn_file_actions_destroy(&silence);
    if (r == 0)
        (void)waitpid(pid, NULL, 0);
    /* The kernel looks for the loader only once it has accepted the ABI. */
    return r == -ENOENT ? 0 : r;
}

static bool is_emulated_by_kernel(const Abi *abi) {
    char state[16];

    return file_read_short(AT_FDCWD, say("/proc/sys/fs/binfmt_misc/%s", abi->emulator).text, state,
                           sizeof(state)) > 0 &&
           text_after(state, "enabled");
}

/* -ENOEXEC if it refuses. The loader is tried first, as it does less than a zygote. */
static int ask_kernel(const Doctor *doctor, const Abi *abi) {
    const Platform *platform = platform_find(abi->machine);

    int r = try_executing(abi->loader, platform);
    if (r == 0 || r == -ENOEXEC)
        return r;
    return try_executing(say("%s/%s", doctor->installation.bindir, abi->zygote).text, platform);
}

bool zygote_is_emulated(const Doctor *doctor, const ServiceConfig *service) {
    const Abi *abi = service->zygote->abi;

    return !doctor->is_image && abi != abi_own() &&
           (is_emulated_by_kernel(abi) || (doctor->emulate && ask_kernel(doctor, abi) == -ENOEXEC));
}

static void inspect_running(Doctor *doctor, const ServiceConfig *service,
                            const Platform *platform) {
    const Abi *abi = service->zygote->abi;
    struct utsname system = {0};

    (void)uname(&system);
    Support support = read_kernel_config(say("/boot/config-%s", system.release).text, platform);
    int r = ask_kernel(doctor, abi);
    if (r == -ENOEXEC)
        report_refusal(doctor, service, say("this kernel refuses %s programs", platform->name),
                       how_to_enable(support, platform));
    else if (r < 0)
        report_problem(&doctor->report, LEVEL_WARNING,
                       say("there is no %s program to try this kernel with", platform->name),
                       say("install %s, and ask again", abi->zygote));
    else if (is_emulated_by_kernel(abi))
        report_problem(&doctor->report, LEVEL_WARNING,
                       say("binfmt_misc hands %s programs to %s, which is no security boundary",
                           platform->name, abi->emulator),
                       say("remove that entry, and %s", how_to_enable(support, platform).text));
    report_pass(&doctor->report, say("this kernel runs %s programs", platform->name));
}

static void inspect_unit(Doctor *doctor, const Platform *platform) {
    auto_strv char **allowed = unit_file_get_list(&doctor->unit, "Service.SystemCallArchitectures");
    const char *name = platform->machine == EM_ARM ? "arm" : "x86";

    if (allowed[0] && !strv_contains(allowed, name))
        report_problem(&doctor->report, LEVEL_ERROR,
                       say("SystemCallArchitectures= in " UNIT_NAME " kills %s programs at their "
                           "first system call",
                           platform->name),
                       say("add SystemCallArchitectures=%s in a drop-in", name));
}

void check_kernel(Doctor *doctor) {
    SERVICE_FOREACH(service, doctor) {
        if (!service->zygote)
            continue;
        const Platform *platform =
            platform_sibling(doctor->installation.platform, service->zygote->abi->bits);

        report_topic(&doctor->report, "kernel", service->name);
        if (platform == doctor->installation.platform || !platform->kernel_option) {
            report_pass(&doctor->report, say("%s is the system's own ABI", platform->name));
            continue;
        }
        inspect_unit(doctor, platform);
        if (doctor->is_image)
            inspect_image(doctor, service, platform);
        else
            inspect_running(doctor, service, platform);
    }
}
