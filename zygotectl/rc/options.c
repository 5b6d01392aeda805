/* A service's options. */
#include <inttypes.h>

#include "common/launch/profile-names.h"
#include "common/launch/profile.h"
#include "common/parse.h"
#include "common/text.h"
#include "supervisor/config/model.h"
#include "supervisor/config/names.h"
#include "zygotectl/cli.h"
#include "zygotectl/rc/expansion.h"
#include "zygotectl/rc/internal.h"
#include "zygotectl/yaml-text.h"

typedef struct Option Option;
typedef int Translate(Draft *draft, const Option *option, char **arguments, Error *error);

struct Option {
    const char *name;
    const char *usage;
    size_t min_arguments;
    size_t max_arguments;
    Translate *translate;
    const char *key;
    const char *text; /* a flag's value, a number's unit, or how each name must start */
    int64_t min;
    int64_t max;
};

static const char without_equivalent[] =
    " console enter_namespace file interface keycodes memcg.limit_percent memcg.limit_property"
    " memcg.soft_limit_in_bytes memcg.swappiness namespace shared_kallsyms shutdown sigstop"
    " stdio_to_kmsg task_profiles updatable ";

#define ARENA(draft) ((draft)->translator->arena)

static Entry *set_in(Draft *draft, Entry *parent, const char *key, const char *value) {
    return entry_set(ARENA(draft), parent, key, value, draft->line);
}

static Entry *set(Draft *draft, const char *key, const char *value) {
    return set_in(draft, draft->entry, key, value);
}

static int parse_number(const char *word, int64_t min, int64_t max, int64_t *ret, Error *error) {
    if (parse_signed(word, min, max, ret) < 0)
        return error_set(error, EINVAL, "'%.100s' is not a number from %" PRId64 " to %" PRId64,
                         word, min, max);
    return 0;
}

static int as_flag(Draft *draft, const Option *option, char **arguments, Error *error) {
    if (option->key)
        (void)entry_get(ARENA(draft), draft->entry, option->key, option->text);
    return 0;
}

static int as_number(Draft *draft, const Option *option, char **arguments, Error *error) {
    bool is_period = text_equal(option->key, "period");
    int64_t number;

    int r = parse_number(arguments[0], option->min, option->max, &number, error);
    if (r >= 0)
        set_in(draft, is_period ? draft_mapping(draft, "restart") : draft->entry, option->key,
               rc_format(ARENA(draft), "%" PRId64 "%s", number, option->text));
    return r;
}

static int as_names(Draft *draft, const Option *option, char **arguments, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder names = {0};

    STRV_FOREACH(word, arguments) {
        auto_free char *literal = escape_references(word);
        if (text_is_empty(word) || !text_after(word, option->text))
            return error_set(error, EINVAL, "expected '%s %s'", option->name, option->usage);
        strv_add(&names, literal);
    }
    if (names.failed || !names.items)
        cli_out_of_memory();
    set(draft, option->key,
        option->max_arguments == 1 ? spell_text(ARENA(draft), names.items[0])
                                   : spell_list(ARENA(draft), names.items));
    return 0;
}

int make_oneshot(Draft *draft, Error *error) {
    if (draft->zygote_socket)
        return error_set(error, ENOTSUP, "a zygote cannot be a one-shot");
    (void)entry_get(ARENA(draft), draft->entry, "oneshot", "true");
    /* init has no readiness: only exec_start waits for the end. */
    (void)entry_get(ARENA(draft), draft->entry, "ready", "started");
    return 0;
}

static int as_oneshot(Draft *draft, const Option *option, char **arguments, Error *error) {
    return make_oneshot(draft, error);
}

static int as_gentle_kill(Draft *draft, const Option *option, char **arguments, Error *error) {
    (void)entry_get(ARENA(draft), draft->entry, "stop-signal", "SIGTERM");
    (void)entry_get(ARENA(draft), draft->entry, "stop-timeout", "200ms");
    return 0;
}

static int translate_ids(Draft *draft, char *const *words, size_t count, char ***ret,
                         Error *error) {
    char **ids = must(arena_new(ARENA(draft), char *, count + 1));
    int r = 0;

    for (size_t i = 0; r >= 0 && i < count; i++)
        r = translate_id(draft->translator, draft->line, words[i], &ids[i], error);
    *ret = ids;
    return r;
}

static void set_id(Draft *draft, Entry *parent, const char *key, const char *id, const char *word) {
    Entry *entry = set_in(draft, parent, key, spell_text(ARENA(draft), id));
    entry->aside = text_equal(id, word) ? NULL : word;
}

static int as_ids(Draft *draft, const Option *option, char **arguments, Error *error) {
    char **ids;
    int r = translate_ids(draft, arguments, strv_length(arguments), &ids, error);
    if (r < 0)
        return r;

    set_id(draft, draft->entry, option->key, ids[0], arguments[0]);
    if (!ids[1])
        return 0;
    auto_free char *names = must(strv_join(arguments + 1, " "));
    Entry *groups = set(draft, "groups", spell_list(ARENA(draft), ids + 1));
    groups->aside = draft->translator->keep_names ? NULL : must(arena_text(ARENA(draft), names));
    return 0;
}

static int as_capabilities(Draft *draft, const Option *option, char **arguments, Error *error) {
    unsigned bit;

    STRV_FOREACH(word, arguments)
        if (parse_capability(word, &bit) < 0)
            return error_set(error, EINVAL, "'%.100s' is not a capability", word);
    set(draft, option->name, spell_list(ARENA(draft), arguments));
    return 0;
}

static int as_ioprio(Draft *draft, const Option *option, char **arguments, Error *error) {
    int64_t level;
    int io_class;

    if (parse_io_class(arguments[0], &io_class) < 0)
        return error_set(error, EINVAL, "'%.100s' is not rt, be or idle", arguments[0]);
    int r = parse_number(arguments[1], 0, IO_LEVEL_MAX, &level, error);
    if (r >= 0)
        set(draft, "io-priority", rc_format(ARENA(draft), "%s %d", arguments[0], (int)level));
    return r;
}

static const char *spell_limit(Draft *draft, uint64_t limit) {
    return limit == LIMIT_INFINITY ? "infinity" : rc_format(ARENA(draft), "%" PRIu64, limit);
}

static int as_rlimit(Draft *draft, const Option *option, char **arguments, Error *error) {
    uint64_t soft, hard;
    int resource;

    if (parse_resource(arguments[0], &resource) < 0)
        return error_set(error, EINVAL, "'%.100s' is not a resource", arguments[0]);
    if (resource == RLIMIT_LOCKS)
        return error_set(error, ENOTSUP, "the supervisor keeps this limit for itself");
    if (parse_limit(arguments[1], &soft) < 0 || parse_limit(arguments[2], &hard) < 0 || soft > hard)
        return error_set(error, EINVAL, "expected a soft limit, then a hard one that is no lower");
    set_in(draft, draft_mapping(draft, "rlimits"), resource_name(resource),
           rc_format(ARENA(draft), "[%s, %s]", spell_limit(draft, soft), spell_limit(draft, hard)));
    return 0;
}

static int as_setenv(Draft *draft, const Option *option, char **arguments, Error *error) {
    int r = check_variable(entry_find(draft->entry, "environment"), arguments[0], error);
    if (r >= 0)
        set_in(draft, draft_mapping(draft, "environment"), arguments[0],
               spell_literal(draft->translator, arguments[1]));
    return r;
}

static int as_onrestart(Draft *draft, const Option *option, char **arguments, Error *error) {
    return translate_command(draft->translator, draft->line, arguments,
                             entry_get(ARENA(draft), draft->entry, "on-restart", "[]"), error);
}

static int check_socket(Draft *draft, const char *name, const char *type, Error *error) {
    const Entry *sockets = entry_find(draft->entry, "sockets");
    bool serves = text_equal(name, draft->zygote_socket);

    if (!strv_contains((char *[]){"stream", "dgram", "seqpacket", NULL}, type))
        return error_set(error, EINVAL, "'%.100s' is not stream, dgram or seqpacket", type);
    if (serves && !text_equal(type, "stream"))
        return error_set(error, EINVAL, "a zygote's socket must be of type stream");
    if (entry_find(sockets, name))
        return error_set(error, EEXIST, "the service has this socket already");
    /* A zygote's own socket has its place reserved. */
    if (!serves && sockets && sockets->n_values + !!draft->zygote_socket >= SERVICE_SOCKETS_MAX)
        return error_set(error, E2BIG, "more than the limit of %d sockets", SERVICE_SOCKETS_MAX);
    return check_socket_is_free(draft, name, error);
}

static int as_socket(Draft *draft, const Option *option, char **arguments, Error *error) {
    Arena *arena = ARENA(draft);
    size_t count = strv_length(arguments);
    const char *flags = strchrnul(arguments[1], '+');
    const char *type = rc_format(arena, "%.*s", (int)(flags - arguments[1]), arguments[1]);
    char **ids;
    mode_t mode;

    /* +listen changes nothing: the supervisor always listens. */
    if (!strv_contains(
            (char *[]){"", "+passcred", "+listen", "+passcred+listen", "+listen+passcred", NULL},
            flags))
        return error_set(error, EINVAL, "'%.100s' is not +passcred or +listen", flags);
    if (parse_mode(arguments[2], &mode) < 0)
        return error_set(error, EINVAL, "'%.100s' is not an octal mode", arguments[2]);
    int r = check_socket(draft, arguments[0], type, error);
    if (r >= 0)
        r = translate_ids(draft, arguments + 3, MIN(count, 5) - 3, &ids, error);
    if (r < 0)
        return r;

    must_succeed(map_put(&draft->translator->socket_owners, arguments[0], draft));
    Entry *socket = entry_add(arena, draft_mapping(draft, "sockets"), arguments[0], "{}");
    entry_add(arena, socket, "type", type);
    entry_add(arena, socket, "mode", rc_format(arena, "\"%04o\"", mode));
    for (size_t i = 0; ids[i]; i++)
        set_id(draft, socket, i == 0 ? "user" : "group", ids[i], arguments[3 + i]);
    if (count == 6 && !text_is_empty(arguments[5]))
        entry_add(arena, socket, "selinux-label", spell_literal(draft->translator, arguments[5]));
    if (strstr(flags, "+passcred"))
        entry_add(arena, socket, "pass-credentials", "true");
    return 0;
}

static void set_limit(Draft *draft, const char *condition, const char *target) {
    const char *then = text_is_empty(target) ? "reboot"
                                             : rc_format(ARENA(draft), "{reboot: %s}",
                                                         spell_literal(draft->translator, target));
    set_in(draft, draft_mapping(draft, "restart"), "limit",
           rc_format(ARENA(draft), "{%s, then: %s}", condition, then));
}

static int as_critical(Draft *draft, const Option *option, char **arguments, Error *error) {
    const char *window = "4", *target = "bootloader";
    auto_free char *expanded = NULL;
    int64_t minutes;

    STRV_FOREACH(word, arguments)
        if (text_after(word, "window="))
            window = text_after(word, "window=");
        else if (!(target = text_after(word, "target=")))
            return error_set(error, EINVAL, "expected '%s %s'", option->name, option->usage);
    int r = rc_expand(draft->translator->properties, window, &expanded, error);
    if (r >= 0 && text_equal(expanded, "off")) {
        rc_line_note(ARENA(draft), draft->line, "the window is off, so there is no crash limit");
        return 0;
    }
    if (r >= 0)
        r = parse_number(expanded, 0, INT32_MAX, &minutes, error);
    if (r >= 0)
        set_limit(draft,
                  rc_format(ARENA(draft),
                            "crashes: 5, within: %dmin, consecutive: 0, during-boot: true",
                            (int)minutes),
                  target);
    return r;
}

static int as_reboot_on_failure(Draft *draft, const Option *option, char **arguments,
                                Error *error) {
    const char *rest = text_after(arguments[0], "reboot");

    if (!rest || (*rest != '\0' && *rest != ','))
        return error_set(error, ENOTSUP, "no equivalent, except for reboot[,TARGET]");
    set_limit(draft, "crashes: 1", rest + (*rest == ','));
    return 0;
}

#define ANY SIZE_MAX

static const Option options[] = {
    {"capabilities", "[NAME]...", 0, ANY, as_capabilities},
    {"class", "NAME...", 1, ANY, as_names, "class", ""},
    {"critical", "[window=MINUTES] [target=NAME]", 0, 2, as_critical},
    {"disabled", "", 0, 0, as_flag, "disabled", "true"},
    {"gentle_kill", "", 0, 0, as_gentle_kill},
    {"group", "GROUP...", 1, ANY, as_ids, "group"},
    {"ioprio", "CLASS LEVEL", 2, 2, as_ioprio},
    {"memcg.limit_in_bytes", "BYTES", 1, 1, as_number, "memory-max", "", 1, INT64_MAX},
    {"oneshot", "", 0, 0, as_oneshot},
    {"onrestart", "COMMAND", 1, ANY, as_onrestart},
    {"oom_score_adjust", "NUMBER", 1, 1, as_number, "oom-score-adjust", "", -1000, 1000},
    {"override", "", 0, 0, as_flag},
    {"priority", "NUMBER", 1, 1, as_number, "nice", "", -20, 19},
    {"reboot_on_failure", "TARGET", 1, 1, as_reboot_on_failure},
    {"restart_period", "SECONDS", 1, 1, as_number, "period", "s", 0, INT32_MAX},
    {"rlimit", "RESOURCE SOFT HARD", 3, 3, as_rlimit},
    {"seclabel", "CONTEXT", 1, 1, as_names, "selinux-label", ""},
    {"setenv", "NAME VALUE", 2, 2, as_setenv},
    {"socket", "NAME TYPE MODE [USER [GROUP [CONTEXT]]]", 3, 6, as_socket},
    {"timeout_period", "SECONDS", 1, 1, as_number, "run-timeout", "s", 1, INT32_MAX},
    {"user", "USER", 1, 1, as_ids, "user"},
    {"writepid", "/PATH...", 1, ANY, as_names, "writepid", "/"},
};

int translate_option(Draft *draft, Error *error) {
    char **words = draft->line->words;
    size_t count = draft->line->n_words - 1;

    for (const Option *option = options; option < options + ARRAY_SIZE(options); option++) {
        if (!text_equal(option->name, words[0]))
            continue;
        if (count < option->min_arguments || count > option->max_arguments)
            return error_set(error, EINVAL, "expected '%s%s%s'", option->name,
                             option->max_arguments > 0 ? " " : "", option->usage);
        return option->translate(draft, option, words + 1, error);
    }
    return refuse_keyword(words[0], without_equivalent, "an option", error);
}
