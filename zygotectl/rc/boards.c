/*
 * The boards that an image has files for. init.${ro.hardware}.rc also fits init.usb.rc and its
 * like, which are told apart by being imported from some other script.
 */
#include "zygotectl/cli.h"
#include "zygotectl/rc/expansion.h"
#include "zygotectl/rc/image.h"
#include "zygotectl/rc/root.h"

/* Far more than the warning has room for. */
#define CANDIDATES_MAX 1000

typedef struct Candidate {
    const char *board;
    const char *path; /* on this machine */
} Candidate;

typedef struct Search {
    RcFiles *files;
    RcFiles trial; /* has every candidate's script, each read as that of the board */
    Vector candidates;
} Search;

static void search_done(Search *search) {
    rc_files_done(&search->trial);
    vector_done(&search->candidates);
}

static bool find_board_reference(const RcLine *line, PropertyReference *ret) {
    if (line->n_words != 2 || !text_equal(line->words[0], "import"))
        return false;
    for (const char *rest = line->words[1]; property_reference_next(&rest, ret);)
        if (rc_is_board_property(ret->name))
            return true;
    return false;
}

/* Not init.recovery.BOARD.rc or init.zygote32.rc, which this boot may import from nowhere. */
static bool could_be_board(const char *name) {
    return !strchr(name, '.') && !text_after(name, "zygote");
}

static void try_board(Search *search, const char *word, const char *board) {
    RcFiles *trial = &search->trial;
    auto_free char *script = NULL;

    if (properties_set(&trial->properties, "ro.hardware", board, NULL) < 0 ||
        properties_set(&trial->properties, "ro.boot.hardware", board, NULL) < 0 ||
        rc_expand(&trial->properties, word, &script, NULL) < 0)
        return;
    auto_free char *path = rc_root_resolve(trial, script);
    if (!path || map_get(&search->files->imported, path))
        return;

    Candidate *candidate = must(arena_new(&trial->arena, Candidate, 1));
    *candidate = (Candidate){board, must(arena_text(&trial->arena, path))};
    must_succeed(vector_append(&search->candidates, candidate));
    /* A script that cannot be read only leaves more candidates standing. */
    (void)rc_files_add_from_image(trial, script, &(Error){0});
}

static void list_boards(const Search *search, bool with_imported, StrvBuilder *boards) {
    VECTOR_FOREACH(const Candidate, candidate, &search->candidates)
        if ((with_imported || !map_get(&search->trial.imported, candidate->path)) &&
            !strv_contains(must_items(boards), candidate->board))
            strv_add(boards, candidate->board);
}

static void warn_of_board(const Search *search) {
    AUTO_DONE(strv_builder_done) StrvBuilder boards = {0};
    RcFiles *files = search->files;
    const char *board = properties_get(&files->properties, "ro.hardware");

    list_boards(search, false, &boards);
    /* They import each other. */
    if (boards.count == 0)
        list_boards(search, true, &boards);
    auto_free char *list = must_join(&boards, ", ");
    if (text_is_empty(board))
        strv_addf(&files->warnings, "ro.hardware is not set; the image has files for %.600s", list);
    else
        strv_addf(&files->warnings,
                  "no import finds a file for ro.hardware=%.100s; the image has files for %.600s",
                  board, list);
}

/* Returns false as soon as one of them has found its file. */
static bool find_failed_imports(const RcFiles *files, Vector *lines) {
    PropertyReference reference;

    VECTOR_FOREACH(RcLine, first, &files->first_lines)
        for (RcLine *line = first; line; line = line->next) {
            if (!find_board_reference(line, &reference))
                continue;
            if (!line->lost)
                return false;
            must_succeed(vector_append(lines, line));
        }
    return true;
}

void rc_image_check_board(RcFiles *files) {
    AUTO_DONE(search_done) Search search = {files, {.root = files->root, .is_whole_image = true}};
    AUTO_DONE(vector_done) Vector lines = {0};
    PropertyReference reference;

    if (!find_failed_imports(files, &lines))
        return;
    must_succeed(properties_set_all(&search.trial.properties, &files->properties));
    VECTOR_FOREACH(const RcLine, line, &lines) {
        (void)find_board_reference(line, &reference);
        char **choices = rc_files_choices(files, line->words[1], &reference);
        STRV_FOREACH(choice, choices)
            if (could_be_board(choice) && search.candidates.count < CANDIDATES_MAX)
                try_board(&search, line->words[1], choice);
    }
    if (search.candidates.count > 0)
        warn_of_board(&search);
}
