#include "zygote/preload/target.h"

#include "common/abi.h"
#include "common/launch/program.h"
#include "common/paths.h"
#include "common/text.h"
#include "zygote/preload/internal.h"
#include "zygote/preload/native.h"
#include "zygote/preload/program.h"

/* It is run by a runtime, or by its main, or else the path is executed. */
struct Target {
    Preload *preload;
    char **argv;
    char *const *request_options;
    const Runtime *runtime;
    MainFunction *main;
    char *path;
    bool is_only_explained;
    TargetWay way;
};

static void target_free(Target *target) {
    strv_free(target->argv);
    free(target->path);
    free(target);
}
DEFINE_AUTO(Target *, target_free)

/* What every target needs that runs in this process, beside the preloaded code. */
static int enter_in_place(Target *target, Error *error) {
    int r = descriptors_reopen(&target->preload->descriptors, error);
    if (r < 0)
        return r;
    native_reset_libc(target->argv[0]);
    libraries_call(&target->preload->libraries, HOOK_POST_SPECIALIZE);
    return 0;
}

static int prepare_shared_object(Target *target, const char *name, Error *error) {
    target->way = (TargetWay){
        .preloaded = true,
        .explanation = "a shared object is loaded beside the preloaded libraries",
    };
    if (target->is_only_explained)
        return 0;
    int r = enter_in_place(target, error);
    return r < 0 ? r : native_load(name, &target->main, error);
}

static int prepare_file(Target *target, const char *path, Error *error) {
    int r = program_is_shared_object(path, error);
    if (r != 0)
        return r < 0 ? r : prepare_shared_object(target, path, error);
    return text_replace(&target->path, path) < 0 ? error_oom(error) : 0;
}

static int explain_absence(const Target *target, RuntimeId id, int code, Error *error) {
    const char *failure = target->preload->runtimes[id].failure;
    const char *name = runtime_types[id].name;

    if (failure)
        return error_set(error, code, "%s: the %s runtime did not start: %s", target->argv[0], name,
                         failure);
    return error_set(error, code, "%s: this zygote has no %s runtime (--runtime=%s)",
                     target->argv[0], name, name);
}

static int prepare_in_runtime(Target *target, RuntimeId id, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder command = {};

    const Runtime *runtime = target->preload->runtimes[id].started;
    if (!runtime)
        return explain_absence(target, id, ENOPKG, error);
    target->way = (TargetWay){.preloaded = true, .explanation = "it runs in the zygote's runtime"};
    if (target->is_only_explained)
        return 0;
    int r = enter_in_place(target, error);
    if (r >= 0)
        r = runtime->prepare(target->argv, target->request_options, &command, error);
    if (r < 0)
        return r;
    if (command.count == 0 && !command.failed) {
        target->runtime = runtime;
        return 0;
    }

    target->way = (TargetWay){
        .reason = "variable",
        .explanation = "the interpreter starts differently in this environment",
        .curable = true,
    };
    strv_free(TAKE(target->argv));
    if (strv_finish(&command, &target->argv) < 0 ||
        text_replace(&target->path, target->argv[0]) < 0)
        return error_oom(error);
    return 0;
}

/* Without the runtime, a script can still be a program like any other. */
static int prepare_python(Target *target, Error *error) {
    auto_free char *on_path = NULL;

    if (access(target->argv[0], F_OK) < 0 && program_find(target->argv[0], &on_path) >= 0 &&
        text_replace(&target->argv[0], on_path) < 0)
        return error_oom(error);

    const char *name = target->argv[0];
    if (target->preload->runtimes[RUNTIME_PYTHON].configured || text_after(name, "python:"))
        return prepare_in_runtime(target, RUNTIME_PYTHON, error);
    int r = prepare_file(target, name, error);
    return r == -EACCES ? explain_absence(target, RUNTIME_PYTHON, r, error) : r;
}

/* Here, among the installed apps, or else where the dynamic linker looks. */
static int prepare_library_name(Target *target, Error *error) {
    auto_free char *here = text_format("./%s", target->argv[0]);
    if (!here)
        return error_oom(error);
    int r = prepare_file(target, here, error);
    if (r != -ENOENT)
        return r;

    auto_free char *installed = install_path(abi_own()->libdir, target->argv[0]);
    r = installed ? prepare_file(target, installed, error) : error_oom(error);
    return r == -ENOENT ? prepare_shared_object(target, target->argv[0], error) : r;
}

static int prepare_command_or_class(Target *target, Error *error) {
    const char *name = target->argv[0];
    auto_free char *path = NULL;

    int r = program_find(name, &path);
    if (r != -ENOENT)
        return r < 0 ? error_errno(error, r, "cannot execute %s", name)
                     : prepare_file(target, path, error);
    error_format(error, 0, "%s: command not found", name);
    if (!is_java_target(name))
        return r;
    if (target->preload->runtimes[RUNTIME_JAVA].configured)
        return prepare_in_runtime(target, RUNTIME_JAVA, error);
    if (strchr(name, '.'))
        return error_set(error, r, "%s: command not found, and this zygote has no java runtime",
                         name);
    return r;
}

static int prepare(Target *target, Error *error) {
    const char *name = target->argv[0];

    if (libraries_find(&target->preload->libraries, name))
        return prepare_shared_object(target, name, error);
    if (is_python_target(name))
        return prepare_python(target, error);
    if (strchr(name, '/') && name[0] != '-')
        return prepare_file(target, name, error);
    if (text_ends_with(name, ".so") && name[0] != '-')
        return prepare_library_name(target, error);
    return prepare_command_or_class(target, error);
}

/* The last mapping of a name counts. */
static const char *map_class(const Preload *preload, const char *name) {
    const char *mapped = name;

    STRV_FOREACH(mapping, preload->class_map.items) {
        const char *rest = text_after(mapping, name);
        if (rest && rest[0] == '=')
            mapped = rest + 1;
    }
    return mapped;
}

static int target_new(Target model, char **argv, Target **ret, Error *error) {
    if (text_is_empty(argv[0]))
        return error_set(error, ENOENT, "the target's name is empty");

    AUTO(target_free) Target *target = calloc(1, sizeof(*target));
    if (!target)
        return error_oom(error);
    *target = model;
    target->way.explanation = "a program is executed, and gains nothing from the preload";

    StrvBuilder words = {};
    strv_add(&words, map_class(target->preload, argv[0]));
    strv_add_all(&words, argv + 1);
    if (strv_finish(&words, &target->argv) < 0)
        return error_oom(error);

    char *own_name = program_invocation_name;
    int r = prepare(target, error);
    if (r < 0 || target_is_executed(target))
        native_reset_libc(own_name); /* for the zygote's own messages */
    if (r < 0)
        return r;
    *ret = TAKE(target);
    return 0;
}

int target_prepare(Preload *preload, char **argv, char *const *request_options, Target **ret,
                   Error *error) {
    return target_new((Target){.preload = preload, .request_options = request_options}, argv, ret,
                      error);
}

int target_explain(Preload *preload, char **argv, char *const *request_options, Target **ret,
                   Error *error) {
    Target model = {.preload = preload, .request_options = request_options};

    model.is_only_explained = true;
    return target_new(model, argv, ret, error);
}

const TargetWay *target_way(const Target *target) {
    return &target->way;
}

bool target_is_executed(const Target *target) {
    return target->path;
}

int target_run(Target *target, const char *emulator, Error *error) {
    if (target_is_executed(target))
        return program_execute_file(target->path, target->argv, emulator, error);

    errno = 0;
    exit(target->runtime ? target->runtime->run()
                         : target->main((int)strv_length(target->argv), target->argv, environ));
}
