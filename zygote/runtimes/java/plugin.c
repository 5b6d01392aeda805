/* Java. The zygote holds the VM's library and a class-data archive. Each app has its own VM. */
#include "common/paths.h"
#include "zygote/runtimes/java/archive.h"
#include "zygote/runtimes/java/class-list.h"
#include "zygote/runtimes/java/command.h"
#include "zygote/runtimes/java/launcher.h"
#include "zygote/runtimes/java/options.h"
#include "zygote/runtimes/java/survey.h"
#include "zygote/runtimes/java/vm.h"
#include "zygote/runtimes/java/warm-up.h"
#include "zygote/runtimes/runtime.h"

static const RuntimeSettings *settings;
static JavaHome home;
static JavaCommand base;        /* what every app's command begins with */
static StrvBuilder shared_path; /* of classes; an archive needs its own to come first */
static StrvBuilder class_lists;
static StrvBuilder listed_classes;
static char *archive;

/* In a child. */
static JavaCommand app;
static char *started_with; /* the options of a VM that was started ahead */
static WarmUpPlan warm_up_plan;

/* Apps have other working directories. */
static int read_shared_path(Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder paths = {};
    AUTO_DONE(strv_builder_done) StrvBuilder entries = {};

    runtime_options(settings, "--java-class-path=", &paths);
    STRV_FOREACH(path, paths.items)
        class_path_expand(path, WILDCARDS_SORTED, &entries);
    STRV_FOREACH(entry, entries.items) {
        auto_free char *resolved = realpath(entry, NULL);
        if (!resolved)
            return error_errno(error, errno, "class path entry %s", entry);
        strv_add(&shared_path, entry[0] == '/' ? entry : resolved);
    }
    return paths.failed || entries.failed || shared_path.failed ? error_oom(error) : 0;
}

/* Those ahead of the parent directory may have been written for ART. */
static bool is_lenient(void) {
    return strv_length(settings->vm_options) > 0;
}

static int start(const RuntimeSettings *given, StrvBuilder *files, Error *error) {
    settings = given;
    int r = java_command_take(&base, settings->vm_options, error);
    if (r < 0)
        return r;
    runtime_options(settings, "--java-option=", &base.options);
    r = base.options.failed ? error_oom(error) : read_shared_path(error);
    if (r < 0)
        return r;
    strv_add_all(files, shared_path.items);

    r = java_home_find(runtime_option(settings, "--java-home=", getenv("JAVA_HOME")), &home, error);
    return r < 0 ? r : vm_load(home.library, error);
}

/* Each list leads to an archive of all the lists so far. */
static int preload(const char *list, StrvBuilder *files, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder lists = {};
    AUTO_DONE(strv_builder_done) StrvBuilder options = {};
    auto_free char *runtime_dir = runtime_dir_for_server();
    auto_free char *default_cache = runtime_dir ? text_format("%s/java", runtime_dir) : NULL;
    char *made;

    strv_add_all(&lists, class_lists.items);
    strv_add(&lists, list);
    if (is_lenient())
        strv_add(&options, "-XX:+IgnoreUnrecognizedVMOptions");
    strv_add_all(&options, base.options.items);
    if (!default_cache || lists.failed || options.failed)
        return error_oom(error);

    ArchiveRecipe recipe = {
        .home = &home,
        .options = options.items,
        .class_path = shared_path.items,
        .lists = lists.items,
        .cache = runtime_option(settings, "--java-cache=", default_cache),
    };
    int r = archive_provide(&recipe, &made, error);
    if (r < 0)
        return r;
    free(archive);
    archive = made;
    strv_add(&class_lists, list);
    strv_add_all(files, (char *[]){(char *)list, archive, NULL});
    return class_list_read(list, &listed_classes, error);
}

static void add_class_path(JavaCommand *command) {
    StrvBuilder *entries = &command->entries;
    const char *own = text_or(command->class_path, text_or(getenv("CLASSPATH"), base.class_path));

    strv_add_all(entries, shared_path.items);
    if (command->mode == LAUNCH_JAR)
        strv_add(entries, command->argv[0]);
    else if (own || (entries->count == 0 && command->mode == LAUNCH_CLASS))
        class_path_expand(text_or(own, "."), WILDCARDS_AS_JAVA, entries);

    auto_free char *joined = entries->failed ? NULL : strv_join(entries->items, ":");
    if (joined)
        strv_addf(&command->options, "-Djava.class.path=%s", joined);
    else
        command->options.failed = true;
}

/* What the java command tells the VM of the app. jps and jcmd show it. */
static void add_launch_properties(JavaCommand *command) {
    const char *name = command->argv[0];

    if (command->mode == LAUNCH_MODULE)
        strv_addf(&command->options, "-Djdk.module.main=%.*s", (int)strcspn(name, "/"), name);
    strv_addf(&command->options, "-Dsun.java.command=%s", name);
    strv_add(&command->options, "-Dsun.java.launcher=SUN_STANDARD");
}

static int make_command(char **argv, char *const *request_options, JavaCommand *command,
                        Error *error) {
    java_command_done(command);
    *command = (JavaCommand){.mode = LAUNCH_CLASS, .is_lenient = is_lenient()};
    if (archive)
        strv_addf(&command->options, "-XX:SharedArchiveFile=%s", archive);
    command->first_given = command->options.count;
    strv_add_all(&command->options, base.options.items);
    java_command_take_request(command, request_options);
    int r = java_command_take_variable(command, error);
    if (r >= 0)
        r = java_command_take(command, argv, error);
    if (r < 0)
        return r;
    if (!command->argv[0] && command->mode == LAUNCH_JAR)
        return error_set(error, EINVAL, "-jar needs a jar");
    if (!command->argv[0])
        return error_set(error, ENOENT, "%s: command not found, and no class follows it", argv[0]);
    if (command->argv[0][0] == '@' && command->mode == LAUNCH_CLASS)
        return error_set(error, ENOENT, "%s: only the java command reads options from a file",
                         command->argv[0]);

    command->end_of_given = command->options.count;
    add_class_path(command);
    add_launch_properties(command);
    return command->options.failed ? error_oom(error) : 0;
}

static int prepare(char **argv, char *const *request_options, Error *error) {
    int r = make_command(argv, request_options, &app, error);
    if (r >= 0 && !started_with)
        r = launcher_call(vm_start, &app, error);
    return r < 0 ? r : launcher_call(vm_prepare, &app, error);
}

static int run(void) {
    return launcher_call(vm_run, &app, NULL);
}

static int warm_up_vm(const JavaCommand *command, Error *error) {
    return warm_up_classes(&warm_up_plan, command, error);
}

static int start_ahead(char **argv, char *const *request_options, bool is_cautious, Error *error) {
    warm_up_plan = (WarmUpPlan){&home, listed_classes.items, is_cautious};
    int r = make_command(argv, request_options, &app, error);
    if (r >= 0)
        r = options_allow_waiting(&app, &warm_up_plan.is_cautious, error);
    if (r < 0)
        return r;
    started_with = strv_join(app.options.items, "\n");
    r = started_with ? launcher_call(vm_start, &app, error) : error_oom(error);
    return r < 0 ? r : launcher_call(warm_up_vm, &app, error);
}

/* A "*" on the class path may stand for other jars by now. */
static bool is_current(char **argv, char *const *request_options) {
    auto_free char *options = make_command(argv, request_options, &app, NULL) < 0
                                  ? NULL
                                  : strv_join(app.options.items, "\n");
    return text_equal(options, started_with) && survey_is_current();
}

const Runtime zygote_runtime = {
    .version = PROJECT_VERSION,
    .start = start,
    .preload = preload,
    .prepare = prepare,
    .run = run,
    .spares =
        &(const RuntimeSpares){
            .count_leading = java_command_count_leading,
            .reads_variable = options_include_variable,
            .start = start_ahead,
            .is_current = is_current,
        },
};
