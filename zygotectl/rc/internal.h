/*
 * The steps of an import, after files.c has read the lines:
 *
 *   import.c    groups them into sections, and settles which of two services of one name counts
 *   service.c   translates a service, with options.c for its options and zygote.c for app_process
 *   trigger.c   translates an "on" section, with init-commands.c for its commands
 *
 * A translator checks a whole line before it adds anything, so a line is either in or out.
 */
#pragma once

#include "common/strv.h"
#include "zygotectl/rc/document.h"
#include "zygotectl/rc/files.h"

typedef struct Section {
    RcLine *header;
    const RcLine *end; /* the line after its last, or NULL */
} Section;

#define SECTION_FOREACH(line, section) \
    for (RcLine *line = (section)->header->next; line != (section)->end; line = line->next)

typedef struct Translator {
    Arena *arena;
    const Properties *properties;
    bool keep_names;
    bool said_uid_1000;
    Entry *environment, *services, *triggers;
    Map section_by_service; /* the one that counts */
    Map socket_owners;      /* the Draft of each one's service */
    Map raised_events;
    StrvBuilder zygotes;
    struct Draft *primary; /* the zygote that has --start-system-server */
} Translator;

/* A service while it is translated. */
typedef struct Draft {
    Translator *translator;
    const char *name;
    Entry *entry;
    RcLine *line;              /* the one at hand */
    const char *zygote_socket; /* NULL unless it is a zygote */
    unsigned zygote_bits;
} Draft;

/* One that fails has added nothing. */
int translate_service(Translator *translator, const Section *section, Error *error);
int translate_option(Draft *draft, Error *error);
/* The service's own mapping under that key. */
#define draft_mapping(draft, key) entry_get((draft)->translator->arena, (draft)->entry, key, "{}")

bool is_zygote_command(char *const *words);
/* Fills the mapping with the zygote section that app_process's arguments call for. */
int translate_zygote(Draft *draft, Entry *section, Error *error);
int check_socket_is_free(const Draft *draft, const char *name, Error *error);
void add_system_server(Translator *translator);

int translate_trigger(Translator *translator, const Section *section, Error *error);
void note_raised_events(Translator *translator, const Section *section);
/* Adds a command to the list. The words are the line's, from the verb on. */
int translate_command(Translator *translator, RcLine *line, char *const *words, Entry *list,
                      Error *error);

/* Adds what init does to every service, and ours does not by default. */
void add_android_defaults(Draft *draft);

/* values.c */

/* A user or group as our configuration names it, in the arena. */
int translate_id(Translator *translator, RcLine *line, const char *word, char **ret, Error *error);
/* Words that init expands when it uses them, in the arena. */
int translate_words(Translator *translator, char *const *words, char ***ret, Error *error);
/* A word that init does not expand, as YAML. */
const char *spell_literal(Translator *translator, const char *word);
/* Whether that mapping, which may be NULL, can take the variable. */
int check_variable(const Entry *environment, const char *name, Error *error);
/* "no equivalent" if the blank-separated list has the keyword, and else "not a WHAT of init". */
int refuse_keyword(const char *keyword, const char *known, const char *what, Error *error);
