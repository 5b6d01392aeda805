/* The remarks above a picture's lanes, stacked so that no leader line crosses one. */
#pragma once

#include "zygotectl/policy-testing/timeline/axis.h"

/* Generous, as the viewer chooses the font. */
#define CHARACTER_WIDTH 7.0

typedef struct Note {
    const Moment *moment;
    char *text;
    double x;
    int row; /* from the top; NOTE_NO_ROOM gets a mark but no words */
} Note;

#define NOTE_NO_ROOM (-1)

typedef struct Notes {
    Note *items;
    size_t count;
    int n_rows;
    double right; /* where the last words end */
} Notes;

Notes notes_new(const Timeline *timeline, const Axis *axis);
void notes_done(Notes *notes);
