#include "supervisor/config/nearest.h"

#include <ctype.h>

#define LENGTH_MAX 127
/* More is another word and no slip, however much else two long names share. */
#define EDITS_MAX 2

static bool alike(char a, char b) {
    return tolower((unsigned char)(a == '_' ? '-' : a)) ==
           tolower((unsigned char)(b == '_' ? '-' : b));
}

/* Edits from one to the other, where swapping two neighbours is one edit. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length) {
    size_t rows[3][LENGTH_MAX + 1] = {0};

    for (size_t j = 0; j <= b_length; j++)
        rows[0][j] = j;
    for (size_t i = 1; i <= a_length; i++) {
        size_t *row = rows[i % 3], *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        row[0] = i;
        for (size_t j = 1; j <= b_length; j++) {
            size_t replaced = above[j - 1] + !alike(a[i - 1], b[j - 1]);
            row[j] = MIN(replaced, MIN(above[j], row[j - 1]) + 1);
            if (i > 1 && j > 1 && alike(a[i - 1], b[j - 2]) && alike(a[i - 2], b[j - 1]))
                row[j] = MIN(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

void nearest_offer(Nearest *nearest, const char *candidate) {
    const char *wanted = nearest->wanted;
    size_t wanted_length = strlen(wanted), length = strlen(candidate);
    if (wanted_length > LENGTH_MAX || length > LENGTH_MAX)
        return;

    size_t distance = edit_distance(wanted, wanted_length, candidate, length);
    size_t shorter = MIN(wanted_length, length);
    /* Names with dots form a tree, in which ro.boot.hardware.sku is a name of its own. */
    bool abbreviated =
        shorter >= 3 && !strchr(wanted, '.') && strncasecmp(wanted, candidate, shorter) == 0;
    if (!abbreviated && distance > MIN((MAX(wanted_length, length) + 2) / 3, EDITS_MAX))
        return;
    if (!nearest->best || distance < nearest->distance) {
        nearest->best = candidate;
        nearest->distance = distance;
    }
}
