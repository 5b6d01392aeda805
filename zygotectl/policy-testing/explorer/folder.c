#include "zygotectl/policy-testing/explorer/folder.h"

#include <dirent.h>
#include <inttypes.h>
#include <sys/stat.h>

#include "common/fs.h"
#include "common/text.h"
#include "zygotectl/policy-testing/player/play.h"
#include "zygotectl/policy-testing/simulated-world/simulation.h"
#include "zygotectl/policy-testing/timeline/window.h"
#include "zygotectl/text-stream.h"
#include "zygotectl/yaml-text.h"

#define FILE_SIZE_MAX ((size_t)1 << 20)

/* Relative, so that the findings and their configuration can be moved together. */
static char *relative_path(const char *directory, const char *path) {
    auto_free char *from = realpath(directory, NULL);
    auto_free char *parent = must(strndup(path, (size_t)(basename(path) - path)));
    auto_free char *to = realpath(text_is_empty(parent) ? "." : parent, NULL);
    if (!from || !to)
        return NULL;

    auto_free char *start = must(text_format("%s/", text_equal(from, "/") ? "" : from));
    auto_free char *end = must(text_format("%s/%s", text_equal(to, "/") ? "" : to, basename(path)));
    size_t shared = 0;
    for (size_t i = 0; start[i] != '\0' && start[i] == end[i]; i++)
        if (start[i] == '/')
            shared = i + 1;
    if (shared <= 1)
        return TAKE(end);

    AUTO_DONE(strv_builder_done) StrvBuilder parts = {0};
    for (const char *slash = start + shared; (slash = strchr(slash, '/')); slash++)
        strv_add(&parts, "..");
    strv_add(&parts, end[shared] == '\0' ? "." : end + shared);
    return must_join(&parts, "/");
}

int folder_open(Folder *folder, const char *directory, const ConfigChoice *choice, Error *error) {
    *folder = (Folder){directory, .overrides = choice->overrides.items};

    int r = directory_make(directory, 0755);
    if (r < 0)
        return error_errno(error, r, "cannot make %s", directory);
    folder->config_path = relative_path(directory, choice->path);
    if (!folder->config_path)
        return error_errno(error, errno, "cannot find %s from %s", choice->path, directory);
    return 0;
}

void folder_done(Folder *folder) {
    free(folder->config_path);
    strv_builder_done(&folder->written);
    strv_builder_done(&folder->removed);
    strv_builder_done(&folder->kept);
}

/* A file's first line. It fits only this text, written for this configuration. */
static char *seal_of(const Folder *folder, const char *text) {
    uint32_t sum = (uint32_t)text_hash(text_hash(TEXT_HASH_START, folder->config_path), text);
    return must(text_format(
        "# zygotectl test --explore replaces or removes this, unless it is edited. %08" PRIx32 "\n",
        sum));
}

static bool is_own(const Folder *folder, const char *path) {
    auto_free char *text = NULL;
    struct stat status;
    size_t size;

    if (lstat(path, &status) < 0 || !S_ISREG(status.st_mode) ||
        file_read(AT_FDCWD, path, FILE_SIZE_MAX, &text, &size) < 0 || !strchr(text, '\n'))
        return false;
    auto_free char *seal = seal_of(folder, strchr(text, '\n') + 1);
    return text_after(text, seal) != NULL;
}

/* The longest among the services that the scenario names. */
static usec_t recovery_time(const Scenario *scenario, const Timeline *timeline) {
    AUTO_DONE(window_done) Window window = {timeline};
    usec_t longest = 0;

    window_extend(&window);
    VECTOR_FOREACH(const Mention, mention, &scenario->mentions)
        longest = MAX(longest, window_tally(&window, mention->name)->longest_outage);
    return longest;
}

static bool is_recovery(const char *path) {
    return text_after(basename(path), RECOVERY_STEM) != NULL;
}

/*
 * A search that is cut short, or has another seed, may miss what an earlier one found, so that is
 * played again. A recovery holds while it is worse than any that such a search has seen.
 */
static bool still_holds(const Folder *folder, const char *path) {
    AUTO_DONE(scenario_done) Scenario scenario = {0};
    AUTO_DONE(verdict_done) Verdict verdict = {0};
    Error error;

    if ((is_recovery(path) && !folder->cut_short) ||
        scenario_load(&scenario, path, NULL, &error) < 0)
        return false;
    AUTO(world_free)
    World *world = simulation_new(scenario_boot_file(&scenario)->config, SIMULATION_MOMENTS_MAX);
    if (scenario_play(&scenario, world, &verdict, &error) < 0)
        return true;
    if (!is_recovery(path))
        return verdict.n_failures > 0;
    bool is_of_one = text_after(basename(path), RECOVERY_STEM "one") != NULL;
    return recovery_time(&scenario, &world->timeline) >
           (is_of_one ? folder->worst_of_one : folder->worst);
}

static bool is_replaceable(const Folder *folder, const char *path) {
    return is_own(folder, path) && !(is_recovery(path) && still_holds(folder, path));
}

static char *free_path(const Folder *folder, const char *stem) {
    char *path = must(text_format("%s/%s.yaml", folder->directory, stem));
    struct stat status;

    for (unsigned number = 2; strv_contains(folder->written.items, path) ||
                              (lstat(path, &status) >= 0 && !is_replaceable(folder, path));
         number++) {
        free(path);
        path = must(text_format("%s/%s.%u.yaml", folder->directory, stem, number));
    }
    return path;
}

static void print_head(const Folder *folder, const char *name, FILE *out) {
    AUTO_DONE(strv_builder_done) StrvBuilder distinct = {0};

    fputs("name: ", out);
    print_yaml_text(out, name);
    fputs("\nconfig: ", out);
    print_yaml_text(out, folder->config_path);
    fputs(folder->overrides ? "\nset:\n" : "\n", out);
    STRV_FOREACH(assignment, folder->overrides)
        strv_assign(&distinct, assignment);
    STRV_FOREACH(assignment, must_items(&distinct)) {
        const char *equals = strchrnul(assignment, '=');
        fprintf(out, "  \"%.*s\": ", (int)(equals - assignment), assignment);
        print_yaml_text(out, equals + 1);
        fputc('\n', out);
    }
    fputs("steps:\n", out);
}

int folder_write(Folder *folder, const char *stem, const char *name, const char *steps,
                 const char **ret_path, Error *error) {
    auto_free char *path = free_path(folder, stem);
    auto_free char *text = NULL;
    size_t size;

    FILE *draft = text_stream_open(&text, &size);
    print_head(folder, name, draft);
    fputs(steps, draft);
    must_succeed(fclose(draft));

    auto_free char *seal = seal_of(folder, text);
    auto_fclose FILE *out = fopen(path, "we");
    if (out)
        fprintf(out, "%s%s", seal, text);
    int r = cli_check_written(out, path, error);
    strv_add(&folder->written, path);
    *ret_path = must_items(&folder->written)[folder->written.count - 1];
    return r;
}

static int sweep_file(Folder *folder, const char *name, Error *error) {
    auto_free char *path = must(text_format("%s/%s", folder->directory, name));

    if (!text_ends_with(name, ".yaml") || strv_contains(folder->written.items, path) ||
        !is_own(folder, path))
        return 0;
    bool stays = still_holds(folder, path);
    if (!stays && unlink(path) < 0)
        return error_errno(error, errno, "cannot remove %s", path);
    strv_add(stays ? &folder->kept : &folder->removed, path);
    return 0;
}

int folder_sweep(Folder *folder, Error *error) {
    auto_free struct dirent **entries = NULL;
    int r = 0;

    int count = scandir(folder->directory, &entries, NULL, alphasort);
    if (count < 0)
        return error_errno(error, errno, "cannot read %s", folder->directory);
    for (int i = 0; i < count; i++) {
        if (r >= 0)
            r = sweep_file(folder, entries[i]->d_name, error);
        free(entries[i]);
    }
    return r;
}
