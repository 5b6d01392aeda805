#include "zygotectl/doctor/linker.h"

#include "common/text.h"
#include "zygotectl/doctor/library-search.h"

Sentence elf_failure_text(int code) {
    if (code == -ENOENT)
        return say("does not exist");
    if (code == -ENOEXEC)
        return say("is not an ELF file");
    if (code == -ELIBBAD)
        return say("is truncated or damaged");
    return say("cannot be read: %s", strerror(-code));
}

static void fail(Linker *linker, Sentence problem, Sentence remedy) {
    report_problem(linker->report, linker->level, problem, remedy);
}

static const ElfFile *find_loaded(const Linker *linker, const char *name) {
    VECTOR_FOREACH(const ElfFile, file, &linker->loaded)
        if (text_equal(file->soname, name) || text_equal(file->path, name) ||
            text_equal(basename(file->path), name))
            return file;
    return NULL;
}

static void explain_absence(Linker *linker, const LibrarySearch *search, const ElfFile *needer) {
    const Platform *platform = linker->platform;
    const char *name = search->name;
    Sentence who = needer ? say("%s needs %s, which", needer->path, name) : say("%s", name);
    /* The linker reads the variable once, when the process is executed. */
    Sentence variable =
        linker->zygote
            ? say("the LD_LIBRARY_PATH of the zygote, in the environment of the service %s",
                  linker->zygote)
            : say("the service's LD_LIBRARY_PATH");
    Sentence install =
        strchr(name, '/')
            ? say("put a build for %s there, or correct the path", platform->name)
            : say("install it for %s (on Debian, its package with :%s after the name), or name its "
                  "directory in %s",
                  platform->name, platform->debian, variable.text);

    if (search->unreadable)
        fail(linker, say("%s %s", search->unreadable, elf_failure_text(search->error).text),
             say("install it again"));
    else if (search->uncached)
        fail(linker, say("%s is at %s but not in the linker's cache", who.text, search->uncached),
             say("run ldconfig; for an image, ldconfig -r DIR"));
    else if (search->other_abi)
        fail(linker,
             say("%s is missing for %s: %s is built for %s", who.text, platform->name,
                 search->other_abi->path, platform_describe(search->other_abi)),
             install);
    else
        fail(linker, say("%s is missing for %s", who.text, platform->name), install);
}

/* The needer is NULL for dlopen(), which searches as the program would. */
static void load(Linker *linker, const char *name, const ElfFile *needer) {
    const ElfFile *program = vector_at(&linker->loaded, 0);
    AUTO_DONE(library_search_done) LibrarySearch search = {linker->platform, name, program};

    /* The C library also names the loader, which has had its verdict. */
    if (find_loaded(linker, name) ||
        (program && program->interpreter && text_equal(basename(program->interpreter), name)))
        return;
    search.needer = needer ? needer : program;
    search.library_path = linker->library_path;
    library_search_run(&search);

    if (!search.found)
        explain_absence(linker, &search, needer);
    else if (!search.found->is_library)
        fail(linker,
             say("%s is a program, which cannot be loaded as a library", search.found->path),
             say("build it with -shared -fPIC"));
    else
        must_succeed(vector_append(&linker->loaded, TAKE(search.found)));
}

static void check_versions(Linker *linker, const ElfFile *file) {
    for (size_t i = 0; i + 1 < file->versions_needed.count; i += 2) {
        const ElfFile *library = find_loaded(linker, file->versions_needed.items[i]);
        const char *version = file->versions_needed.items[i + 1];

        /* A library with no versions at all gets away with a warning. */
        if (library && library->versions_defined.count > 0 &&
            !strv_contains(library->versions_defined.items, version))
            fail(linker,
                 say("%s needs version %s of %s, which is older", file->path, version,
                     library->path),
                 say("build it against this system's libraries, or upgrade that one"));
    }
}

static void load_dependencies(Linker *linker, size_t first) {
    AUTO_DONE(strv_builder_done) StrvBuilder tried = {0};

    for (size_t i = first; i < linker->loaded.count; i++) {
        const ElfFile *file = linker->loaded.items[i];
        STRV_FOREACH(name, file->needed.items) {
            if (strv_contains(tried.items, name))
                continue;
            strv_add(&tried, name);
            load(linker, name, file);
        }
        check_versions(linker, file);
    }
}

static void load_loader(Linker *linker, const ElfFile *program) {
    AUTO(elf_file_free) ElfFile *loader = NULL;
    Sentence fault;

    int r = elf_file_read(program->interpreter, &loader);
    if (r < 0) {
        fault = elf_failure_text(r);
    } else if (!platform_accepts(linker->platform, loader)) {
        fault = say("is built for %s", platform_describe(loader));
    } else if (access(loader->path, X_OK) < 0) {
        fault = say("is not executable");
    } else {
        must_succeed(vector_append(&linker->loaded, TAKE(loader)));
        return;
    }
    fail(linker,
         say("%s needs the loader %s, which %s", program->path, program->interpreter, fault.text),
         say("install the C library for %s; on Debian, dpkg --add-architecture %s, then install "
             "libc6:%s",
             linker->platform->name, linker->platform->debian, linker->platform->debian));
}

void linker_start(Linker *linker, ElfFile *program) {
    must_succeed(vector_append(&linker->loaded, program));
    if (program->interpreter)
        load_loader(linker, program);
    load_dependencies(linker, 0);
}

void linker_open(Linker *linker, const char *name) {
    size_t first = linker->loaded.count;

    load(linker, name, NULL);
    load_dependencies(linker, first);
}

void linker_unload(Linker *linker, size_t n_kept) {
    while (linker->loaded.count > n_kept)
        elf_file_free(linker->loaded.items[--linker->loaded.count]);
}

void linker_done(Linker *linker) {
    linker_unload(linker, 0);
    vector_done(&linker->loaded);
}
