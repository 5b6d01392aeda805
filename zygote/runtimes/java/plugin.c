/* Java. The zygote holds the VM's library and a class-data archive; each app starts its own VM. */
#include "common/paths.h"
#include "zygote/runtimes/java/archive.h"
#include "zygote/runtimes/java/command.h"
#include "zygote/runtimes/java/launcher.h"
#include "zygote/runtimes/java/vm.h"
#include "zygote/runtimes/runtime.h"

static const RuntimeSettings *settings;
static JavaHome home;
static JavaCommand base;        /* what every app's command begins with */
static StrvBuilder shared_path; /* of classes; an archive needs its own to come first */
static StrvBuilder class_lists;
static char *archive;

/* Apps have other working directories. */
static int read_shared_path(Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder paths = {};
    AUTO_DONE(strv_builder_done) StrvBuilder entries = {};

    runtime_options(settings, "--java-class-path=", &paths);
    STRV_FOREACH(path, paths.items)
        class_path_expand(path, &entries);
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
    return 0;
}

static void add_class_path(JavaCommand *command) {
    AUTO_DONE(strv_builder_done) StrvBuilder entries = {};

    const char *own = text_or(command->class_path, text_or(getenv("CLASSPATH"), base.class_path));
    strv_add_all(&entries, shared_path.items);
    class_path_expand(text_or(own, entries.count == 0 ? "." : NULL), &entries);

    auto_free char *joined = entries.failed ? NULL : strv_join(entries.items, ":");
    if (joined)
        strv_addf(&command->options, "-Djava.class.path=%s", joined);
    else
        command->options.failed = true;
}

static int prepare(char **argv, char *const *request_options, Error *error) {
    AUTO_DONE(java_command_done) JavaCommand command = {};

    if (archive)
        strv_addf(&command.options, "-XX:SharedArchiveFile=%s", archive);
    strv_add_all(&command.options, base.options.items);
    java_command_take_request(&command, request_options);
    int r = java_command_take(&command, argv, error);
    if (r < 0)
        return r;
    if (!command.argv[0])
        return error_set(error, ENOENT, "%s: command not found, and no class follows it", argv[0]);

    add_class_path(&command);
    strv_addf(&command.options, "-Dsun.java.command=%s", command.argv[0]); /* for jps and jcmd */
    return command.options.failed ? error_oom(error)
                                  : launcher_prepare(&command, is_lenient(), error);
}

const Runtime zygote_runtime = {
    .version = PROJECT_VERSION,
    .start = start,
    .preload = preload,
    .prepare = prepare,
    .run = launcher_run,
};
