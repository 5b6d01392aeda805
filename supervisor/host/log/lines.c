#include "supervisor/host/log/lines.h"

#include "common/text.h"
#include "common/vector.h"

static bool passes(const TailLine *line, const LineFilter *filter, pid_t supervisor) {
    return line->sequence > filter->after && (filter->pid == 0 || line->pid == filter->pid) &&
           (!filter->app || (line->is_of_app && text_equal(line->writer, filter->app))) &&
           (!filter->only_own || (!line->is_of_app && line->pid != supervisor));
}

int lines_collect(Lines *lines, const Tail *tail, LineFilter filter) {
    TailLine line;

    if (tail->newest <= filter.after)
        return 0;
    pid_t supervisor = getpid();
    for (size_t cursor = tail->start; tail_next(tail, &cursor, &line);) {
        if (!passes(&line, &filter, supervisor))
            continue;
        int r = array_reserve(&lines->items, &lines->capacity, lines->count + 1, sizeof(line));
        if (r < 0)
            return r;
        lines->items[lines->count++] = line;
    }
    return 0;
}

static int compare_sequence(const void *a, const void *b) {
    uint64_t left = ((const TailLine *)a)->sequence;
    uint64_t right = ((const TailLine *)b)->sequence;
    return (left > right) - (left < right);
}

void lines_merge(Lines *lines) {
    size_t n_kept = 0;

    if (lines->count > 1)
        qsort(lines->items, lines->count, sizeof(TailLine), compare_sequence);
    for (size_t i = 0; i < lines->count; i++)
        if (n_kept == 0 || lines->items[i].sequence != lines->items[n_kept - 1].sequence)
            lines->items[n_kept++] = lines->items[i];
    lines->count = n_kept;
}

size_t lines_last(const Lines *lines, size_t count) {
    return lines->count - MIN(count, lines->count);
}

void lines_done(Lines *lines) {
    free(lines->items);
    *lines = (Lines){0};
}
