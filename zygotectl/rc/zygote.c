/* app_process [RUNTIME_OPTION]... DIRECTORY --zygote [OPTION]..., and its system_server. */
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/rc/expansion.h"
#include "zygotectl/rc/internal.h"
#include "zygotectl/rc/root.h"
#include "zygotectl/yaml-text.h"

#define SYSTEM_SERVER "system_server"

typedef struct Arguments {
    StrvBuilder runtime_options;
    const char *socket;
    bool lazy;
    bool starts_system_server;
} Arguments;

static void arguments_done(Arguments *arguments) {
    strv_builder_done(&arguments->runtime_options);
}

bool is_zygote_command(char *const *words) {
    return strv_contains((char *[]){"app_process", "app_process32", "app_process64", NULL},
                         basename(words[0])) &&
           strv_contains(words, "--zygote");
}

static void read_argument(Draft *draft, const char *word, bool past_directory,
                          Arguments *arguments) {
    Arena *arena = draft->translator->arena;

    if (text_equal(word, "--zygote") || text_equal(word, "-Xzygote"))
        return;
    if (text_equal(word, "--start-system-server"))
        arguments->starts_system_server = true;
    else if (text_equal(word, "--enable-lazy-preload"))
        arguments->lazy = true;
    else if (text_after(word, "--socket-name="))
        arguments->socket = must(arena_text(arena, text_after(word, "--socket-name=")));
    else if (!past_directory && word[0] == '-') {
        auto_free char *literal = escape_references(word);
        strv_add(&arguments->runtime_options, literal);
    } else if (past_directory)
        rc_line_lose(arena, draft->line, "no equivalent of '%.100s'", word);
}

static int read_arguments(Draft *draft, Arguments *arguments, Error *error) {
    bool past_directory = false;

    STRV_FOREACH(written, draft->line->words + 3) {
        auto_free char *word = NULL;
        int r = rc_expand(draft->translator->properties, written, &word, error);
        if (r < 0)
            return r;
        if (strlen(word) > PATH_MAX || arguments->runtime_options.count >= UINT8_MAX)
            return error_set(error, E2BIG, "the command line is too long for a zygote");
        read_argument(draft, word, past_directory, arguments);
        past_directory |= word[0] != '-';
    }
    return check_socket_is_free(draft, arguments->socket, error);
}

static void claim_system_server(Draft *draft) {
    Translator *translator = draft->translator;

    if (translator->primary || map_get(&translator->section_by_service, SYSTEM_SERVER))
        rc_line_lose(translator->arena, draft->line,
                     "--start-system-server is left out: there is a " SYSTEM_SERVER " already");
    else
        translator->primary = draft;
}

/* Without a suffix it is a link to the program of the device's primary ABI. */
static unsigned find_bits(Draft *draft) {
    RcFiles *files = draft->translator->files;
    const char *program = draft->line->words[2];
    auto_free char *target = files->root ? rc_root_resolve(files, program) : NULL;

    for (const char *const *name = (const char *[]){program, target, NULL}; *name; name++) {
        if (text_ends_with(*name, "64"))
            return 64;
        if (text_ends_with(*name, "32"))
            return 32;
    }
    const char *layout = properties_get(&files->properties, "ro.zygote");
    if (!layout || !text_after(layout, "zygote64"))
        return 32;
    rc_files_assume(files, draft->line, "app_process is 64-bit, since ro.zygote is %s", layout);
    return 64;
}

int translate_zygote(Draft *draft, Entry *section, Error *error) {
    AUTO_DONE(arguments_done) Arguments arguments = {.socket = "zygote"};
    Translator *translator = draft->translator;
    Arena *arena = translator->arena;

    int r = read_arguments(draft, &arguments, error);
    if (r < 0)
        return r;

    draft->zygote_bits = find_bits(draft);
    draft->zygote_socket = arguments.socket;
    must_succeed(map_put(&translator->socket_owners, arguments.socket, draft));
    strv_add(&translator->zygotes, draft->name);
    if (arguments.starts_system_server)
        claim_system_server(draft);

    entry_add(arena, section, "abi", rc_format(arena, "%u", draft->zygote_bits));
    entry_add(arena, section, "socket", spell_text(arena, arguments.socket));
    if (arguments.lazy)
        entry_add(arena, section, "lazy-preload", "true");
    if (arguments.runtime_options.count > 0)
        entry_add(arena, section, "runtime-options",
                  spell_list(arena, must_items(&arguments.runtime_options)));
    return 0;
}

static void copy_key(Arena *arena, const Entry *from, Entry *to, const char *key) {
    const Entry *entry = entry_find(from, key);
    if (entry)
        entry_add(arena, to, key, entry->value);
}

/* On Android it is no service: it starts with its zygote, however that was started. */
static void add_start_trigger(Translator *translator, const char *zygote) {
    Arena *arena = translator->arena;
    Entry *trigger = entry_add(arena, translator->triggers, NULL, "{}");

    trigger->spaced = true;
    entry_add(arena, entry_add(arena, trigger, "properties", "{}"),
              rc_format(arena, "init.svc.%s", zygote), "running");
    entry_add(arena, trigger, "run", "[start " SYSTEM_SERVER "]");
}

static const char *spell_secondaries(Translator *translator) {
    AUTO_DONE(strv_builder_done) StrvBuilder names = {0};

    STRV_FOREACH(name, must_items(&translator->zygotes))
        if (!text_equal(name, translator->primary->name))
            strv_add(&names, name);
    return spell_list(translator->arena, must_items(&names));
}

void add_system_server(Translator *translator) {
    const Draft *primary = translator->primary;
    Arena *arena = translator->arena;
    const char *id = translator->keep_names ? "system" : "1000";
    Entry *entry = entry_add(arena, translator->services, SYSTEM_SERVER, "{}");
    Draft draft = {translator, SYSTEM_SERVER, entry};

    entry->spaced = true;
    entry->aside = "from --start-system-server";
    entry_add(arena, entry, "forked-by", spell_text(arena, primary->name));
    entry_add(
        arena, entry, "command",
        rc_format(arena, "[\"${ro.zygote.libdir%u}/system_server.so\"]", primary->zygote_bits))
        ->aside = "the reference one; put yours here";
    copy_key(arena, primary->entry, entry, "class");
    copy_key(arena, primary->entry, entry, "disabled");
    entry_add(arena, entry, "user", id);
    entry_add(arena, entry, "group", id);
    if (translator->zygotes.count > 1)
        entry_add(arena, entry, "after", spell_secondaries(translator));
    entry_add(arena, entry, "ready", "notify");
    entry_add(arena, entry, "watchdog", "60s");
    entry_add(arena, entry_add(arena, entry, "on-restart", "[]"), NULL,
              spell_command(arena, (char *[]){"restart", (char *)primary->name, NULL}));
    /* Its crashes count towards the zygote's "critical". */
    copy_key(arena, entry_find(primary->entry, "restart"), draft_mapping(&draft, "restart"),
             "limit");
    add_android_defaults(&draft);
    add_start_trigger(translator, primary->name);
}
