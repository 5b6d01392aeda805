#include "zygote/runtimes/java/archive.h"

#include <inttypes.h>
#include <spawn.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "common/file-stamp.h"
#include "common/fs.h"
#include "common/log.h"
#include "common/text.h"
#include "zygote/runtimes/java/class-list.h"

#define OUTPUT_SIZE_MAX ((size_t)16 << 20)
#define MISSING_CLASS "Preload Warning: Cannot find "
#define ARCHIVE_REMARK "[warning][cds"
#define MISSING_EXAMPLES 3
/* In the cache, while its lock is held. */
#define DRAFT_LIST "draft.classlist"
#define DRAFT_ARCHIVE "draft.jsa"

/* The VM maps one archive, so this one also needs what the installation's own has. */
static int make_class_list(const ArchiveRecipe *recipe, char **ret, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder lines = {};

    auto_free char *standard = text_format("%s/lib/classlist", recipe->home->directory);
    int r = standard && access(standard, F_OK) == 0 ? class_list_read(standard, &lines, error) : 0;
    STRV_FOREACH(list, recipe->lists)
        if (r >= 0)
            r = class_list_read(list, &lines, error);
    if (r < 0)
        return r;

    strv_add(&lines, "");
    char *text = lines.failed ? NULL : strv_join(lines.items, "\n");
    if (!text)
        return error_oom(error);
    *ret = text;
    return 0;
}

static uint64_t hash_all(uint64_t hash, char *const *texts) {
    STRV_FOREACH(text, texts)
        hash = text_hash(hash, text);
    return hash;
}

static uint64_t hash_file(uint64_t hash, const char *path) {
    auto_free char *stamp = file_stamp(path);
    return text_hash(hash, text_or(stamp, ""));
}

/* SETTINGS-CONTENTS.jsa: an archive replaces those that differ only in the second part. */
static char *archive_name(const ArchiveRecipe *recipe, const char *classes) {
    uint64_t settings = text_hash(TEXT_HASH_START, recipe->home->library);
    settings = hash_all(hash_all(settings, recipe->options), recipe->lists);

    uint64_t contents = hash_file(text_hash(TEXT_HASH_START, classes), recipe->home->library);
    STRV_FOREACH(entry, recipe->class_path)
        contents = hash_file(contents, entry);
    return text_format("%016" PRIx64 "-%016" PRIx64 ".jsa", settings, contents);
}

static void remove_predecessors(const char *cache, const char *name) {
    auto_closedir DIR *directory = opendir(cache);

    for (struct dirent *entry; directory && (entry = readdir(directory));)
        if (strncmp(entry->d_name, name, strcspn(name, "-") + 1) == 0)
            (void)unlinkat(dirfd(directory), entry->d_name, 0);
}

/* Returns a descriptor, which holds the lock. */
static int open_cache(const char *path, Error *error) {
    struct stat directory;

    int r = directory_make(path, 0755);
    if (r < 0)
        return error_errno(error, r, "cannot make %s (--java-cache)", path);
    auto_close int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 || fstat(fd, &directory) < 0)
        return error_errno(error, errno, "cannot open %s", path);
    if (directory.st_uid != geteuid() || directory.st_mode & (S_IWGRP | S_IWOTH))
        return error_set(error, EPERM, "others can write to %s, and an archive is code", path);

    /* Not the directory, which any reader could keep locked. */
    auto_close int lock = openat(fd, "lock", O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    if (lock < 0 || TEMP_FAILURE_RETRY(flock(lock, LOCK_EX)) < 0)
        return error_errno(error, errno, "cannot lock %s", path);
    return take_fd(&lock);
}

/* Returns the wait status. */
static int run(char **command, int output) {
    posix_spawn_file_actions_t actions;
    pid_t pid;
    int status;

    int r = posix_spawn_file_actions_init(&actions);
    if (r != 0)
        return -r;
    for (int fd = STDOUT_FILENO; r == 0 && fd <= STDERR_FILENO; fd++)
        r = posix_spawn_file_actions_adddup2(&actions, output, fd);
    if (r == 0)
        r = posix_spawn(&pid, command[0], &actions, NULL, command, environ);
    (void)posix_spawn_file_actions_destroy(&actions);
    if (r != 0)
        return -r;
    return TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)) < 0 ? -errno : status;
}

/* The VM names each class that it could not find, or why it gave up. A list that was written for
 * Android lacks thousands. It also remarks on each lambda of those, and on each class that it
 * leaves out, which apps then load as usual. */
static void log_output(int fd, bool has_failed) {
    AUTO_DONE(strv_builder_done) StrvBuilder examples = {};
    auto_free char *output = NULL;
    size_t n_missing = 0;

    if (lseek(fd, 0, SEEK_SET) < 0 || fd_read_all(fd, OUTPUT_SIZE_MAX, &output, NULL) < 0)
        return;
    for (char *rest = output, *line; (line = strsep(&rest, "\n"));) {
        const char *missing = strstr(line, MISSING_CLASS);
        if (missing && n_missing++ < MISSING_EXAMPLES)
            strv_add(&examples, missing + strlen(MISSING_CLASS));
        else if (!missing && line[0] && (has_failed || !strstr(line, ARCHIVE_REMARK)))
            log_warning("java: %s", line);
    }

    auto_free char *names = strv_join(examples.items, ", ");
    if (n_missing > 0)
        log_warning("java: cannot find %zu of the listed classes: %s%s", n_missing,
                    text_or(names, ""), n_missing > MISSING_EXAMPLES ? " and others" : "");
}

static int dump(const ArchiveRecipe *recipe, const char *list, const char *archive, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder command = {};
    auto_free char *class_path = strv_join(recipe->class_path, ":");
    if (!class_path)
        return error_oom(error);

    strv_addf(&command, "%s/bin/java", recipe->home->directory);
    strv_add_all(&command, recipe->options);
    strv_add(&command, "-Xshare:dump");
    strv_addf(&command, "-XX:SharedClassListFile=%s", list);
    strv_addf(&command, "-XX:SharedArchiveFile=%s", archive);
    strv_addf(&command, "-Djava.class.path=%s", class_path);
    if (command.failed)
        return error_oom(error);

    auto_close int output = memfd_create("java-output", MFD_CLOEXEC);
    int status = output < 0 ? -errno : run(command.items, output);
    if (status < 0)
        return error_errno(error, status, "cannot run %s", command.items[0]);
    log_output(output, status != 0);
    if (status != 0)
        return error_set(error, ENOEXEC, "%s -Xshare:dump failed; the zygote's log says why",
                         command.items[0]);
    return 0;
}

/* Under its final name, an archive is whole even after a power cut. */
static int publish(const char *draft, const char *path, Error *error) {
    auto_close int fd = open(draft, O_RDONLY | O_CLOEXEC);
    if (fd < 0 || fchmod(fd, 0444) < 0 || fsync(fd) < 0 || rename(draft, path) < 0)
        return error_errno(error, errno, "cannot store %s", path);
    return 0;
}

static int make_archive(const ArchiveRecipe *recipe, const char *classes, const char *path,
                        Error *error) {
    auto_free char *list = text_format("%s/" DRAFT_LIST, recipe->cache);
    auto_free char *draft = text_format("%s/" DRAFT_ARCHIVE, recipe->cache);
    if (!list || !draft)
        return error_oom(error);

    remove_predecessors(recipe->cache, basename(path));
    int r = file_replace(list, classes, strlen(classes), 0600);
    if (r < 0)
        return error_errno(error, r, "cannot write %s", list);
    r = dump(recipe, list, draft, error);
    if (r >= 0)
        r = publish(draft, path, error);
    (void)unlink(list);
    (void)unlink(draft);
    return r;
}

int archive_provide(const ArchiveRecipe *recipe, char **ret, Error *error) {
    auto_free char *classes = NULL;
    int r = make_class_list(recipe, &classes, error);
    if (r < 0)
        return r;
    auto_close int lock = open_cache(recipe->cache, error);
    if (lock < 0)
        return lock;

    /* Apps have other working directories. */
    auto_free char *cache = realpath(recipe->cache, NULL);
    auto_free char *name = archive_name(recipe, classes);
    auto_free char *path = cache && name ? text_format("%s/%s", cache, name) : NULL;
    if (!path)
        return error_oom(error);
    r = access(path, F_OK) == 0 ? 0 : make_archive(recipe, classes, path, error);
    if (r >= 0)
        *ret = TAKE(path);
    return r;
}
