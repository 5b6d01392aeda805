/* service NAME PROGRAM [ARGUMENT]... */
#include "common/text.h"
#include "supervisor/config/names.h"
#include "zygotectl/cli.h"
#include "zygotectl/rc/internal.h"

int check_socket_is_free(const Draft *draft, const char *name, Error *error) {
    const Draft *owner = map_get(&draft->translator->socket_owners, name);

    if (owner && owner != draft)
        return error_set(error, EEXIST, "socket %s belongs to %s, and cannot be shared", name,
                         owner->name);
    return socket_name_check(name, error);
}

void add_android_defaults(Draft *draft) {
    Arena *arena = draft->translator->arena;
    Entry *entry = draft->entry, *restart = draft_mapping(draft, "restart");

    (void)entry_get(arena, restart, "period", "5s");
    (void)entry_get(arena, restart, "backoff", "0s");
    (void)entry_get(arena, entry, "stop-signal", "SIGKILL");
    (void)entry_get(arena, entry, "umask", "\"0077\"");
    /* init leaves the group at root, where we would take the user's. */
    if (entry_find(entry, "user"))
        (void)entry_get(arena, entry, "group", draft->translator->keep_names ? "root" : "0");
}

static int translate_program(Draft *draft, Entry *head, Error *error) {
    Arena *arena = draft->translator->arena;
    char **words = draft->line->words + 2;

    if (is_zygote_command(words))
        return translate_zygote(draft, entry_add(arena, head, "zygote", "{}"), error);
    int r = translate_words(draft->translator, words, &words, error);
    if (r >= 0)
        entry_add(arena, head, "command", spell_list(arena, words));
    return r;
}

/* init makes a service a one-shot when it runs exec_start, whatever its options say. */
static void follow_exec_start(Draft *draft, RcLine *header) {
    Arena *arena = draft->translator->arena;
    const RcLine *command = map_get(&draft->translator->awaited_services, draft->name);

    if (!command || entry_find(draft->entry, "oneshot") || make_oneshot(draft, NULL) < 0)
        return;
    entry_find(draft->entry, "oneshot")->aside = "because of exec_start";
    rc_line_note(arena, header, "a one-shot, because of the exec_start at %.200s:%u", command->file,
                 command->number);
}

int translate_service(Translator *translator, Section *section, Error *error) {
    Arena *arena = translator->arena;
    Draft *draft = must(arena_new(arena, Draft, 1));
    Entry head = {0};

    *draft = (Draft){translator, section->header->words[1], .line = section->header};
    int r = translate_program(draft, &head, error);
    if (r < 0)
        return r;
    draft->entry = entry_adopt(arena, translator->services, draft->name, &head);
    section->service = draft->entry;
    draft->entry->spaced = true;
    entry_show(arena, draft->entry, section->header);

    SECTION_FOREACH(line, section) {
        Error why;
        draft->line = line;
        if (rc_line_check_text(line, &why) < 0 || translate_option(draft, &why) < 0)
            rc_line_lose(arena, line, "%.400s", why.text);
        entry_show(arena, draft->entry, line);
    }
    follow_exec_start(draft, section->header);
    if (draft->zygote_socket)
        (void)entry_get(arena, draft_mapping(draft, "sockets"), draft->zygote_socket, "{}");
    add_android_defaults(draft);
    return 0;
}
