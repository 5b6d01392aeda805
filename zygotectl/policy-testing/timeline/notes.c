#include "zygotectl/policy-testing/timeline/notes.h"

#include "common/text.h"
#include "zygotectl/cli.h"

#define ROWS_MAX 5
#define TEXT_MAX 64
/* A death this soon after a fault says nothing new. */
#define AT_ONCE (500 * USEC_PER_MSEC)

/* Cuts it between two characters, never inside one. */
static char *shorten(const char *text) {
    size_t length = strnlen(text, TEXT_MAX);

    while (length > 0 && (text[length] & 0xc0) == 0x80)
        length--;
    return must(strndup(text, length));
}

/* NULL for a moment that gets no note. */
static char *words_for(const Moment *moment) {
    switch (moment->kind) {
    case MOMENT_STATE:
    case MOMENT_VICTIM:
    case MOMENT_COMMAND:
    case MOMENT_WARNING:
        return NULL;
    case MOMENT_ESCALATION:
        return must(text_format("crash limit: %s", escalation_names[moment->escalation]));
    case MOMENT_GAP:
        return must(strdup("events not kept"));
    case MOMENT_BOOTED:
    case MOMENT_REBOOT:
    case MOMENT_SHUTDOWN:
        return must(strdup(moment_kind_names[moment->kind]));
    default:
        return shorten(moment->text);
    }
}

static bool repeats_a_step(const Notes *notes, const Moment *moment) {
    for (size_t i = notes->count; moment->kind == MOMENT_CASCADE && i > 0; i--) {
        const Moment *earlier = notes->items[i - 1].moment;
        if (moment->usec - earlier->usec > AT_ONCE)
            break;
        if (earlier->lane == moment->lane && moment_is_step(earlier))
            return true;
    }
    return false;
}

/* Below every note that reaches this far, since its line leads down. */
static void find_row(Notes *notes, Note *note, double *row_ends) {
    int row = ROWS_MAX;

    while (row > 0 && row_ends[row - 1] <= note->x)
        row--;
    note->row = row < ROWS_MAX ? row : NOTE_NO_ROOM;
    if (note->row == NOTE_NO_ROOM)
        return;
    row_ends[row] = note->x + CHARACTER_WIDTH * (double)(strlen(note->text) + 1);
    notes->n_rows = MAX(notes->n_rows, row + 1);
    notes->right = MAX(notes->right, row_ends[row]);
}

Notes notes_new(const Timeline *timeline, const Axis *axis) {
    Notes notes = {must(calloc(timeline->n_moments - axis->first + 1, sizeof(Note)))};
    double row_ends[ROWS_MAX] = {0};

    for (size_t i = axis->first; i < timeline->n_moments; i++) {
        const Moment *moment = &timeline->moments[i];
        char *text = repeats_a_step(&notes, moment) ? NULL : words_for(moment);
        if (!text)
            continue;
        notes.items[notes.count] = (Note){moment, text, axis->places[i].x};
        find_row(&notes, &notes.items[notes.count++], row_ends);
    }
    return notes;
}

void notes_done(Notes *notes) {
    for (size_t i = 0; i < notes->count; i++)
        free(notes->items[i].text);
    free(notes->items);
}
