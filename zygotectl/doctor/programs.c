/* Whether each zygote, what it preloads and forks, and every other service's program would load. */
#include <sys/stat.h>

#include "common/fs.h"
#include "common/launch/program.h"
#include "zygote/preload/preload.h"
#include "zygote/preload/runtimes.h"
#include "zygotectl/doctor/doctor.h"
#include "zygotectl/doctor/linker.h"

/* A zygote, as far as it has come. */
typedef struct Zygote {
    Doctor *doctor;
    const ServiceConfig *service;
    Linker linker;
    size_t n_preloads;
    bool has_python;
    bool has_java;
} Zygote;

static void fail(Doctor *doctor, Sentence problem, Sentence remedy) {
    report_problem(&doctor->report, LEVEL_ERROR, problem, remedy);
}

/* NULL if it depends on a property that is not set yet. */
static char *expand(const Doctor *doctor, const char *text) {
    char *expanded = NULL;
    (void)properties_expand(&doctor->config->properties, text, &expanded, NULL);
    return expanded;
}

static char *get_variable(const Doctor *doctor, const ServiceConfig *service, const char *prefix) {
    STRV_FOREACH(assignment, service->environment)
        if (text_after(assignment, prefix))
            return expand(doctor, text_after(assignment, prefix));
    return NULL;
}

/* NULL if it is a bare name that is not on the service's PATH. */
static char *locate(const Doctor *doctor, const ServiceConfig *service, const char *name) {
    if (name[0] == '/')
        return must(strdup(name));
    if (strchr(name, '/'))
        return must(text_format("%s/%s", service->directory, name));

    auto_free char *own = get_variable(doctor, service, "PATH=");
    const char *inherited = doctor->is_image ? NULL : getenv("PATH");
    auto_free char *list = must(strdup(text_or(own, text_or(inherited, DEFAULT_PATH))));
    for (char *rest = list, *directory; (directory = strsep(&rest, ":"));) {
        auto_free char *path = must(text_format("%s/%s", directory, name));
        if (access(path, F_OK) == 0)
            return TAKE(path);
    }
    return NULL;
}

static void check_mode(Doctor *doctor, const char *path) {
    struct stat node;

    /* The mode and not access(), which also depends on who asks, and on how an image is mounted. */
    if (stat(path, &node) == 0 && !(node.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH)))
        fail(doctor, say("%s is not executable", path), say("chmod +x %s", path));
}

/* Returns whether it is one. */
static bool check_script(Doctor *doctor, const char *path) {
    char line[SCRIPT_HEAD_SIZE];
    Error why;

    /* Whether an interpreter may be executed depends on who asks, as in check_mode(). */
    int r = program_check_script(path, false, &why);
    if (r < 0 && r != -EACCES) {
        char *remedy = why.text;
        const char *problem = strsep(&remedy, ";");
        fail(doctor, say("%s cannot run: %s", path, problem),
             say("%s", remedy ? remedy + 1 : "correct its #! line"));
        return true;
    }
    program_read_first_line(path, line, sizeof(line));
    return program_script_command(line);
}

/* A linker without a platform takes a program of either ABI. Returns whether it was started. */
static bool start_program(Doctor *doctor, Linker *linker, const char *path, Sentence if_absent) {
    AUTO(elf_file_free) ElfFile *program = NULL;

    check_mode(doctor, path);
    if (check_script(doctor, path))
        return false;
    int r = elf_file_read(path, &program);
    if (r < 0) {
        fail(doctor, say("%s %s", path, elf_failure_text(r).text),
             r == -ENOENT ? if_absent : say("install it again"));
        return false;
    }

    if (!linker->platform)
        linker->platform = platform_sibling(doctor->installation.platform, program->bits);
    if (!platform_accepts(linker->platform, program)) {
        fail(doctor,
             say("%s is built for %s, not for %s", path, platform_describe(program),
                 linker->platform->name),
             say("install a build for %s", linker->platform->name));
        return false;
    }
    linker_start(linker, TAKE(program));
    return true;
}

static void check_executed(Doctor *doctor, const ServiceConfig *service, const char *name) {
    auto_free char *library_path = get_variable(doctor, service, "LD_LIBRARY_PATH=");
    AUTO_DONE(linker_done) Linker linker = {&doctor->report, LEVEL_ERROR, NULL, library_path};
    auto_free char *path = locate(doctor, service, name);
    Sentence remedy = say("install it, or correct the service's command");

    if (path)
        start_program(doctor, &linker, path, remedy);
    else
        fail(doctor, say("%s is not on PATH", name), remedy);
}

static bool is_shared_object(const char *name, const char *path) {
    AUTO(elf_file_free) ElfFile *file = NULL;

    if (path && elf_file_read(path, &file) >= 0)
        return file->is_library && !file->interpreter;
    return text_ends_with(name, ".so");
}

static void check_python_target(Zygote *zygote, const char *name, const char *path) {
    if (!zygote->has_python)
        fail(zygote->doctor, say("%s needs a runtime that %s lacks", name, zygote->service->name),
             say("add python to that zygote's runtimes"));
    else if (path && access(path, F_OK) < 0)
        fail(zygote->doctor, say("%s does not exist", path), say("correct the service's command"));
}

static const char *libdir_of(const Zygote *zygote) {
    const Installation *installation = &zygote->doctor->installation;
    return zygote->linker.platform->bits == 64 ? installation->libdir64 : installation->libdir32;
}

/* A bare name is looked for in the service's directory, in the zygote's, and then as a library. */
static void check_shared_object(Zygote *zygote, const ServiceConfig *service, const char *name) {
    Sentence places[] = {say("%s/%s", service->directory, name),
                         say("%s/%s", libdir_of(zygote), name)};
    size_t n_preloaded = zygote->linker.loaded.count;

    for (size_t i = 0; i < ARRAY_SIZE(places) && !strchr(name, '/'); i++)
        if (access(places[i].text, F_OK) == 0)
            name = places[i].text;
    zygote->linker.level = LEVEL_ERROR;
    linker_open(&zygote->linker, name);
    linker_unload(&zygote->linker, n_preloaded);
}

/* Returns false for a Java command or a mapped name, which only a running zygote can resolve. */
static bool check_target(Zygote *zygote, const ServiceConfig *service, const char *name) {
    auto_free char *path = locate(zygote->doctor, service, name);
    bool is_java = name[0] == '-' || (!path && is_java_target(name));

    if (name[0] == '-' && zygote->has_java)
        return false;
    if (text_after(name, "python:")) {
        check_python_target(zygote, name, NULL);
    } else if (text_ends_with(name, ".py") && (zygote->has_python || !path || access(path, X_OK))) {
        check_python_target(zygote, name, path);
    } else if (is_shared_object(name, path)) {
        check_shared_object(zygote, service, strchr(name, '/') && path ? path : name);
    } else if (!path &&
               ((is_java && zygote->has_java) || zygote_option(zygote->service, "--class-map="))) {
        return false;
    } else if (is_java && (name[0] == '-' || strchr(name, '.'))) {
        fail(zygote->doctor,
             say("%s is no program, and %s has no java runtime", name, zygote->service->name),
             say("add java to that zygote's runtimes, or correct the service's command"));
    } else {
        check_executed(zygote->doctor, service, name);
    }
    return true;
}

/* The zygote is NULL for a service that the supervisor executes. */
static void check_service(Doctor *doctor, const ServiceConfig *service, Zygote *zygote) {
    auto_free char *name = expand(doctor, service->command[0]);

    report_topic(&doctor->report, "program", service->name);
    if (access(service->directory, F_OK) < 0)
        report_problem(&doctor->report, doctor->config->n_triggers ? LEVEL_WARNING : LEVEL_ERROR,
                       say("its directory %s does not exist", service->directory),
                       say("create it, or have a trigger do so before the service starts"));
    if (name && !zygote)
        check_executed(doctor, service, name);
    if (name && (!zygote || check_target(zygote, service, name)))
        report_pass(&doctor->report, say("%s has what it needs to start", name));
}

static void check_runtime(Zygote *zygote, const char *name) {
    const Platform *platform = zygote->linker.platform;
    Sentence path = say("%s/runtimes/%s.so", libdir_of(zygote), name);

    zygote->has_python |= text_equal(name, "python");
    zygote->has_java |= text_equal(name, "java");
    if (access(path.text, F_OK) == 0)
        linker_open(&zygote->linker, path.text);
    else
        report_problem(&zygote->doctor->report, zygote->linker.level,
                       say("the %s runtime is missing for %s: %s", name, platform->name, path.text),
                       say("install it, or build with the %s development files for %s present",
                           name, platform->name));
}

static void check_preload(const PreloadEntry *item, void *userdata) {
    Zygote *zygote = userdata;

    zygote->linker.level = item->required ? LEVEL_ERROR : LEVEL_WARNING;
    if (text_equal(item->kind, "runtime"))
        check_runtime(zygote, item->name);
    else if (text_equal(item->kind, "library"))
        linker_open(&zygote->linker, item->name);
    else if (!item->path)
        return;
    else if (access(item->path, F_OK) < 0)
        report_problem(&zygote->doctor->report, zygote->linker.level,
                       say("the %s %s does not exist", item->kind, item->path),
                       say("install it, or take it out of the preloads"));
    zygote->n_preloads++;
}

static void check_preloads(Zygote *zygote) {
    Report *report = &zygote->doctor->report;
    AUTO(preload_free) Preload *preload = NULL;
    Error error;

    report_topic(report, "preload", zygote->service->name);
    must_succeed(preload_new(NULL, &preload));
    STRV_FOREACH(option, zygote->service->zygote->options)
        if (preload_take_option(preload, option, &error) < 0)
            fail(zygote->doctor, say("%s", error.text), say("correct that; see zygote(8)"));
    if (!text_equal(text_or(zygote_option(zygote->service, "--java-pool="), "0"), "0"))
        must_succeed(preload_take_option(preload, "--runtime=java", &error));
    preload_for_each_item(preload, check_preload, zygote);
    if (zygote->n_preloads > 0)
        report_pass(report, say("found all %zu libraries, runtimes and files", zygote->n_preloads));
}

static void check_zygote(Doctor *doctor, const ServiceConfig *service) {
    unsigned bits = service->zygote->abi->bits;
    auto_free char *path = zygote_program(doctor, service);
    auto_free char *library_path = get_variable(doctor, service, "LD_LIBRARY_PATH=");
    Zygote zygote = {doctor,
                     service,
                     {&doctor->report, LEVEL_ERROR, NULL, library_path, .zygote = service->name}};

    report_topic(&doctor->report, "program", service->name);
    zygote.linker.platform = platform_sibling(doctor->installation.platform, bits);
    if (start_program(
            doctor, &zygote.linker, path,
            say("install the %u-bit zygote, or set ro.zygote to a layout without it", bits)))
        report_pass(&doctor->report, say("%s is built for %s, and has its loader and its libraries",
                                         path, zygote.linker.platform->name));

    check_preloads(&zygote);
    SERVICE_FOREACH(child, doctor)
        if (child->forked_by == service)
            check_service(doctor, child, &zygote);
    linker_done(&zygote.linker);
}

static void check_supervisor(Doctor *doctor) {
    AUTO_DONE(linker_done) Linker linker = {&doctor->report, LEVEL_ERROR};
    Sentence path = say("%s/zygote-supervisor", doctor->installation.bindir);

    report_topic(&doctor->report, "program", NULL);
    if (start_program(doctor, &linker, path.text, say("install it")))
        report_pass(&doctor->report, say("%s has its loader and its libraries", path.text));
}

void check_programs(Doctor *doctor) {
    check_supervisor(doctor);
    SERVICE_FOREACH(service, doctor)
        if (service->zygote)
            check_zygote(doctor, service);
        else if (service->command && !service->forked_by)
            check_service(doctor, service, NULL);
}
