/* zygotectl import-rc: YAML on stdout, and on stderr what could not be translated. */
#include "common/log.h"
#include "common/text.h"
#include "zygotectl/commands.h"
#include "zygotectl/rc/image.h"
#include "zygotectl/rc/import.h"
#include "zygotectl/yaml-text.h"

/* Returns how many lines were lost. */
static size_t report(const RcFiles *files) {
    size_t n_lost = 0;

    VECTOR_FOREACH(const RcLine, first, &files->first_lines)
        for (const RcLine *line = first; line; line = line->next) {
            n_lost += line->lost;
            if (line->remark)
                log_info("%s:%u: %s%s: %.*s", line->file, line->number,
                         line->lost ? "" : "note: ", line->remark, (int)strcspn(line->text, "\n"),
                         line->text);
        }
    STRV_FOREACH(note, must_items(&files->notes))
        log_info("%s", note);
    STRV_FOREACH(assumption, must_items(&files->assumptions))
        log_info("%s", assumption);
    return n_lost;
}

static int set_root(RcFiles *files, char *root, Error *error) {
    auto_closedir DIR *directory = opendir(root);
    if (!directory)
        return error_errno(error, errno, "--root %s", root);

    for (size_t end = strlen(root); end > 1 && root[end - 1] == '/';)
        root[--end] = '\0';
    files->root = root;
    return 0;
}

static bool has_entry(const char *directory, const char *name) {
    auto_free char *path = must(text_format("%s/%s", directory, name));
    return access(path, F_OK) == 0;
}

static bool looks_like_an_image(const char *path) {
    return has_entry(path, "system/etc") || has_entry(path, "system/build.prop") ||
           has_entry(path, "default.prop");
}

/* Read as a directory of scripts, an image tends to fail at a link that leads nowhere here. */
static int add_operand(RcFiles *files, const char *path, Error *error) {
    int r = rc_files_add(files, path, error);
    if (r < 0 && looks_like_an_image(path))
        return error_wrap(error, r, "%s looks like an image, which is named with --root", path);
    return r;
}

static void suggest_root(RcFiles *files, const char *operand, const RcImport *result) {
    if (looks_like_an_image(operand))
        strv_addf(&files->warnings,
                  "%s looks like an image, but only the files at its top were read; name it with "
                  "--root, and name no files",
                  operand);
    else if (result->n_services == 0 && !files->root && has_entry(operand, "."))
        strv_addf(&files->warnings,
                  "the files at the top of %s define no service; an image is named with --root",
                  operand);
}

static void print_result(const RcFiles *files, const char *yaml) {
    STRV_FOREACH(warning, must_items(&files->warnings)) {
        fputs("# warning: ", stdout);
        print_yaml_comment(stdout, warning, strlen(warning));
        putchar('\n');
    }
    fputs(yaml, stdout);
}

int command_import_rc(const Invocation *invocation) {
    static const struct option options[] = {
        {"keep-names", no_argument, NULL, 'k'},
        {"root", required_argument, NULL, 'r'},
        {"set", required_argument, NULL, 's'},
        {"strict", no_argument, NULL, 'S'},
        {0},
    };
    AUTO_DONE(rc_files_done) RcFiles files = {0};
    bool keep_names = false, strict = false;
    RcImport result;
    Error error;
    int r = 0;

    for (int option; r >= 0 && (option = cli_next_option(invocation, "", options)) != -1;)
        if (option == 'r')
            r = set_root(&files, optarg, &error);
        else if (option == 'k')
            keep_names = true;
        else if (option == 'S')
            strict = true;
        else if ((r = properties_assign(&files.properties, optarg, &error)) < 0)
            r = error_wrap(&error, r, "--set");
    if (r >= 0 && optind == invocation->argc && !files.root)
        return cli_usage_error(invocation,
                               "name at least one .rc file or directory, or an image with --root");

    if (r >= 0 && optind == invocation->argc)
        r = rc_image_add(&files, &error);
    for (int i = optind; r >= 0 && i < invocation->argc; i++)
        r = add_operand(&files, invocation->argv[i], &error);
    if (r >= 0)
        r = rc_import(&files, keep_names, &result, &error);
    if (r < 0)
        return cli_fail(EXIT_USAGE, "%s", error.text);

    auto_free char *yaml = result.yaml;
    for (int i = optind; i < invocation->argc; i++)
        suggest_root(&files, invocation->argv[i], &result);
    print_result(&files, yaml);
    size_t n_lost = report(&files);
    log_info("Imported. Services: %zu, triggers: %zu, lines not translated: %zu of %zu.",
             result.n_services, result.n_triggers, n_lost, files.n_lines);
    STRV_FOREACH(warning, must_items(&files.warnings))
        log_info("warning: %s", warning);
    return strict && n_lost > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
