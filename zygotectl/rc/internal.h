/*
 * The steps of an import, after files.c has read the lines, which image.c finds in a whole image:
 *
 *   import.c    groups them into sections, and settles which of two services of one name counts
 *   service.c   translates a service, with options.c for its options and zygote.c for app_process
 *   trigger.c   translates an "on" section, with init-commands.c and mounts.c for its commands
 *   waits.c     says which program ends each wait_for_prop, going by boot-order.c
 *
 * A translator checks a whole line before it adds anything, so a line is either in or out.
 */
#pragma once

#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/rc/document.h"
#include "zygotectl/rc/files.h"

typedef struct Section {
    RcLine *header;
    const RcLine *end; /* the line after its last, or NULL */

    /* Once it has been translated. */
    Entry *service;    /* or NULL */
    const char *event; /* or NULL */
    struct Section *next_of_event;
    bool is_in_boot; /* every boot raises its event */
} Section;

/* Every boot runs it. */
static inline bool section_is_certain(const Section *section) {
    return section->is_in_boot && section->header->n_words == 2;
}

/* A line's words, without the "onrestart" that may go before a command. */
static inline char *const *command_of(const RcLine *line) {
    return line->words + text_equal(line->words[0], "onrestart");
}

#define MOUNTED_EVENT "nonencrypted"
#define PERSIST_PROPERTY "ro.persistent_properties.ready"

#define SECTION_FOREACH(line, section) \
    for (RcLine *line = (section)->header->next; line != (section)->end; line = line->next)

typedef struct Translator {
    RcFiles *files;
    Arena *arena;
    const Properties *properties;
    bool keep_names;
    bool said_uid_1000;
    Entry *environment, *services, *triggers, *assumed;
    Map section_by_service; /* the one that counts */
    Map socket_owners;      /* the Draft of each one's service */
    Map raised_events;
    Map awaited_services; /* the line of each one's exec_start */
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
int translate_service(Translator *translator, Section *section, Error *error);
int translate_option(Draft *draft, Error *error);
/* The service's own mapping under that key. */
#define draft_mapping(draft, key) entry_get((draft)->translator->arena, (draft)->entry, key, "{}")

bool is_zygote_command(char *const *words);
/* Fills the mapping with the zygote section that app_process's arguments call for. */
int translate_zygote(Draft *draft, Entry *section, Error *error);
int check_socket_is_free(const Draft *draft, const char *name, Error *error);
void add_system_server(Translator *translator);

int translate_trigger(Translator *translator, Section *section, Error *error);
/* Gathers what other sections depend on: raised events, and the services of exec_start. */
void survey_commands(Translator *translator, const Section *section);
/* Adds a command to the list. The words are the line's, from the verb on. */
int translate_command(Translator *translator, RcLine *line, char *const *words, Entry *list,
                      Error *error);

bool mount_raises_event(char *const *words);
void translate_mount_all(Translator *translator, RcLine *line, char *const *words, Entry *list);

int make_oneshot(Draft *draft, Error *error);
/* Adds what init does to every service, and ours does not by default. */
void add_android_defaults(Draft *draft);

/* boot-order.c */

/* Whether init raises it unasked. */
bool is_boot_event(const Translator *translator, const char *event);
/* Its name here, which differs only in a boot for charging. */
const char *translate_event(const Translator *translator, const char *event);
/* NULL if it raises none. */
const char *event_raised_by(const RcLine *line);
/* Adds the sections whose event every boot raises, in the order in which they run. */
void find_boot_order(const Translator *translator, const Vector *sections, Vector *ret);
char *const *classes_of(const Section *service);
/* init starts nothing unasked, where we start the services whose class no trigger names. */
void hold_back_unstarted_classes(Translator *translator, const Vector *sections);

/* waits.c */

void model_what_programs_set(Translator *translator, const Vector *sections);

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
