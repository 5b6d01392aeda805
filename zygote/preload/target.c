#include "zygote/preload/target.h"

#include "common/abi.h"
#include "common/launch/program.h"
#include "common/paths.h"
#include "common/text.h"
#include "zygote/preload/internal.h"
#include "zygote/preload/journal.h"
#include "zygote/preload/native.h"
#include "zygote/preload/program.h"
#include "zygote/preload/python-command.h"

/* It is run by a runtime, or by its main, or else the path is executed. */
struct Target {
    Preload *preload;
    char **argv;
    char *const *request_options;
    const Runtime *runtime;
    MainFunction *main;
    char *path;
    bool is_only_explained;
    bool is_class;
    RuntimeCommand command; /* if it is Python */
    RuntimeChoice choice;
    TargetWay way;
};

static void target_free(Target *target) {
    strv_free(target->argv);
    free(target->path);
    runtime_command_done(&target->command);
    strv_builder_done(&target->choice.substitute);
    free(target);
}
DEFINE_AUTO(Target *, target_free)

static void protect_belongings(void) {
    belongings_protect(true);
}

/* What every target needs that runs in this process, beside the preloaded code. */
static int enter_in_place(Target *target, Error *error) {
    int r = descriptors_reopen(&target->preload->descriptors, error);
    if (r < 0)
        return r;
    /* Exit handlers run last to first, so those after this one are the preloaded libraries'. */
    if (target->preload->loader != getpid() && atexit(protect_belongings) != 0)
        return error_oom(error);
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

static int explain_absence(const Target *target, RuntimeId id, int code, Error *error) {
    const char *failure = target->preload->runtimes[id].failure;
    const char *name = runtime_types[id].name;

    if (failure)
        return error_set(error, code, "%s: the %s runtime did not start: %s", target->argv[0], name,
                         failure);
    return error_set(error, code, "%s: this zygote has no %s runtime (--runtime=%s)",
                     target->argv[0], name, name);
}

static int enter_runtime(Target *target, const Runtime *runtime, Error *error) {
    if (target->is_only_explained)
        return 0;
    target->runtime = runtime;
    int r = enter_in_place(target, error);
    return r < 0 ? r : runtime->prepare(target->argv, target->request_options, error);
}

static int prepare_class(Target *target, Error *error) {
    const Runtime *runtime = target->preload->runtimes[RUNTIME_JAVA].started;
    if (!runtime)
        return explain_absence(target, RUNTIME_JAVA, ENOPKG, error);
    target->is_class = true;
    target->way = (TargetWay){.preloaded = true, .explanation = "a class runs in the zygote's JVM"};
    return enter_runtime(target, runtime, error);
}

static int execute_instead(Target *target, const char *path, StrvBuilder *words, Error *error) {
    if (text_replace(&target->path, path) < 0)
        return error_oom(error);
    strv_free(TAKE(target->argv));
    return strv_finish(words, &target->argv) < 0 ? error_oom(error) : 0;
}

/* "program" is the executable file that the command was read from, or NULL. */
static int prepare_python_command(Target *target, const char *program, Error *error) {
    const Runtime *runtime = target->preload->runtimes[RUNTIME_PYTHON].started;
    RuntimeChoice *choice = &target->choice;

    if (!runtime)
        return explain_absence(target, RUNTIME_PYTHON, ENOPKG, error);
    int r = runtime->choose(&target->command, choice, error);
    if (r < 0)
        return r;
    target->way = (TargetWay){
        .preloaded = text_is_empty(choice->reason),
        .reason = text_is_empty(choice->reason) ? NULL : choice->reason,
        .explanation = choice->explanation.text,
        .curable = choice->curable,
    };
    if (target->way.preloaded)
        return enter_runtime(target, runtime, error);

    if (target->preload->loader == getpid())
        preload_finish(target->preload); /* in application mode, nobody else will */
    if (choice->substitute.count > 0)
        return execute_instead(target, choice->substitute.items[0], &choice->substitute, error);
    if (!program)
        return execute_instead(target, target->command.interpreter, &target->command.words, error);
    return text_replace(&target->path, program) < 0 ? error_oom(error) : 0;
}

static void point_to_jvm(Target *target, const char *program) {
    if (text_equal(program, "java"))
        target->way.explanation =
            "java starts a VM of its own; leave that word out for the zygote's";
    if (text_equal(program, "javac"))
        target->way.explanation =
            "javac starts a VM of its own; com.sun.tools.javac.Main has the zygote's";
}

static int prepare_file(Target *target, const char *path, Error *error) {
    int r = program_is_shared_object(path, error);
    if (r != 0)
        return r < 0 ? r : prepare_shared_object(target, path, error);

    if (target->preload->runtimes[RUNTIME_JAVA].started)
        point_to_jvm(target, basename(path));
    r = python_command_of_program(path, target->argv, &target->command);
    if (r > 0 && target->preload->runtimes[RUNTIME_PYTHON].started)
        return prepare_python_command(target, path, error);
    if (r > 0) {
        (void)explain_absence(target, RUNTIME_PYTHON, ENOPKG, &target->choice.explanation);
        target->way.explanation = target->choice.explanation.text;
    }
    return r < 0 || text_replace(&target->path, path) < 0 ? error_oom(error) : 0;
}

/* Without the runtime, a script can still be a program like any other. */
static int prepare_python(Target *target, Error *error) {
    auto_free char *on_path = NULL;

    if (access(target->argv[0], F_OK) < 0 && program_find(target->argv[0], &on_path) >= 0 &&
        text_replace(&target->argv[0], on_path) < 0)
        return error_oom(error);

    const char *name = target->argv[0];
    if (target->preload->runtimes[RUNTIME_PYTHON].configured || text_after(name, "python:")) {
        int r = python_command_of_target(target->argv, &target->command);
        if (r != 0)
            return r < 0 ? error_oom(error) : prepare_python_command(target, NULL, error);
    }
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
        return prepare_class(target, error);
    if (strchr(name, '.'))
        return error_set(error, r, "%s: command not found, and this zygote has no java runtime",
                         name);
    return r;
}

static int prepare(Target *target, Error *error) {
    const char *name = target->argv[0];

    if (libraries_find(&target->preload->libraries, name))
        return prepare_shared_object(target, name, error);
    /* A VM option, whose value may look like a path or a script. */
    if (name[0] == '-' && target->preload->runtimes[RUNTIME_JAVA].configured)
        return prepare_class(target, error);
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

/* They expect the app's environment and descriptors, and a process with one thread. */
static bool has_specialize_hooks(const Libraries *libraries) {
    for (size_t i = 0; i < libraries->count; i++)
        if (libraries->items[i].hooks[HOOK_POST_SPECIALIZE])
            return true;
    return false;
}

int target_start_ahead(Preload *preload, char **argv, char *const *request_options,
                       bool is_cautious, Target **ret, Error *error) {
    AUTO(target_free) Target *target = NULL;

    if (has_specialize_hooks(&preload->libraries))
        return error_set(error, ENOTSUP, "a preloaded library has a hook for each app");
    int r = target_explain(preload, argv, request_options, &target, error);
    if (r < 0)
        return r;
    if (!target->is_class)
        return error_set(error, ENOTSUP, "%s is a command on the zygote's PATH", argv[0]);

    target->runtime = preload->runtimes[RUNTIME_JAVA].started;
    r = enter_in_place(target, error);
    if (r >= 0)
        r = target->runtime->spares->start(target->argv, request_options, is_cautious, error);
    if (r >= 0)
        *ret = TAKE(target);
    return r;
}

bool target_can_serve(Target *target, char **argv, char *const *request_options) {
    AUTO(target_free) Target *whole = NULL;

    /* With another PATH, the name may be that of a command. */
    if (target_explain(target->preload, argv, request_options, &whole, NULL) < 0 ||
        !whole->is_class)
        return false;
    native_reset_libc(whole->argv[0]);
    strv_free(target->argv);
    target->argv = TAKE(whole->argv);
    target->request_options = request_options;
    return target->runtime->spares->is_current(target->argv, request_options);
}

int target_finish_preparing(Target *target, Error *error) {
    return target->runtime->prepare(target->argv, target->request_options, error);
}

bool target_suits_spare(const Target *target) {
    return target->is_class;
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
