#include "zygote/runtimes/python/interpreter.h"

#include <patchlevel.h>

#include "common/abi.h"
#include "common/paths.h"
#include "zygote/runtimes/python/python-config.h"

#define TEXT_OF(number) #number
#define VERSION_OF(major, minor) TEXT_OF(major) "." TEXT_OF(minor)
#define SHORT_VERSION VERSION_OF(PY_MAJOR_VERSION, PY_MINOR_VERSION)
#define SYSTEM_PYTHON PYTHON_BINDIR "/python" SHORT_VERSION

static char *venv; /* resolved, or NULL */
static char *executable;

void choose_afresh(RuntimeChoice *choice, const char *reason, bool curable, const char *format,
                   ...) {
    auto_free char *why = text_format_rest(format);

    snprintf(choice->reason, sizeof(choice->reason), "%s", reason);
    choice->curable = curable;
    error_format(&choice->explanation, 0, "a fresh interpreter starts: %s", text_or(why, reason));
}

static char *interpreter_in(const char *directory) {
    return text_format("%s/bin/python3", directory);
}

static int choose_venv(const char *directory, Error *error) {
    venv = realpath(directory, NULL);
    if (!venv)
        return error_errno(error, errno, "virtual environment %s", directory);

    auto_free char *marker = text_format("%s/pyvenv.cfg", venv);
    auto_free char *packages = text_format("%s/lib/python" SHORT_VERSION, venv);
    executable = interpreter_in(venv);
    if (!marker || !packages || !executable)
        return error_oom(error);
    if (access(marker, F_OK) < 0 || access(packages, F_OK) < 0)
        return error_set(error, EINVAL, "%s is not a virtual environment of Python " SHORT_VERSION,
                         directory);
    return 0;
}

static bool is_system_program(const char *path) {
    auto_free char *resolved = realpath(path, NULL);
    return text_equal(resolved, SYSTEM_PYTHON);
}

int interpreter_init(const RuntimeSettings *settings, Error *error) {
    const char *directory = runtime_option(settings, "--python-venv=", getenv("VIRTUAL_ENV"));
    if (!text_is_empty(directory))
        return choose_venv(directory, error);

    /* By its usual name, unless that leads to another version. */
    const char *usual = PYTHON_BINDIR "/python3";
    executable = strdup(is_system_program(usual) ? usual : SYSTEM_PYTHON);
    return executable ? 0 : error_oom(error);
}

const char *interpreter_own(void) {
    return executable;
}

/* The virtual environment that an interpreter belongs to, resolved, or NULL. */
static char *venv_of(const char *path) {
    auto_free char *marker = path_beside(path, "../pyvenv.cfg");
    auto_free char *directory = path_beside(path, "..");
    return marker && directory && access(marker, F_OK) == 0 ? realpath(directory, NULL) : NULL;
}

/* Also if only the library is installed, as it may be for the other ABI. */
static bool is_system_interpreter(const char *path) {
    auto_free char *its_venv = venv_of(path);
    return !its_venv && (text_equal(path, SYSTEM_PYTHON) || is_system_program(path));
}

static bool is_own(const char *path) {
    if (text_equal(path, executable))
        return true;
    auto_free char *its_venv = venv ? venv_of(path) : NULL;
    return venv ? text_equal(its_venv, venv) : is_system_interpreter(path);
}

static bool is_left_to_zygote(const RuntimeCommand *command) {
    return !command->interpreter ||
           (command->takes_any && is_system_interpreter(command->interpreter));
}

char *interpreter_of(const RuntimeCommand *command) {
    if (!is_left_to_zygote(command))
        return strdup(command->interpreter);

    const char *active = getenv("VIRTUAL_ENV");
    auto_free char *resolved = text_is_empty(active) ? NULL : realpath(active, NULL);
    if (resolved && !text_equal(resolved, venv))
        return interpreter_in(active);
    return strdup(venv || !command->interpreter ? executable : command->interpreter);
}

bool interpreter_is_own(const char *path, RuntimeChoice *choice) {
    if (is_own(path))
        return true;

    auto_free char *its_venv = venv_of(path);
    if (its_venv)
        choose_afresh(choice, "interpreter", true,
                      "the virtual environment %s is not the zygote's; a zygote with that as its "
                      "python.venv can preload for it",
                      its_venv);
    else
        choose_afresh(
            choice, "interpreter", true,
            "%s is not the zygote's interpreter; use %s in the command or its #! line, or "
            "put it first on PATH",
            path, executable);
    return false;
}

int interpreter_start_afresh(const RuntimeCommand *command, const char *path,
                             RuntimeChoice *choice) {
    StrvBuilder *words = &choice->substitute;
    const Abi *abi;

    bool is_other_abi = abi_of_file(path, &abi) < 0 || abi != abi_own();
    if (!is_left_to_zygote(command) && !(is_other_abi && is_own(path)))
        return 0;

    /* A machine has python3 for one ABI. For the other, a new zygote program stands in. */
    if (is_other_abi) {
        auto_free char *zygote = install_path(INSTALL_BINDIR, abi_own()->zygote);
        if (!zygote)
            return -ENOMEM;
        strv_add_all(words, (char *[]){zygote, "/", "--preload-user=0", NULL});
        strv_addf(words, FRESH_OPTION "%s", path);
    }
    strv_add(words, is_other_abi ? "python:" : path);
    strv_add_all(words, command->words.items + 1);
    return words->failed ? -ENOMEM : 0;
}
