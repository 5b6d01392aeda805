#include "tracer/recursion.h"

#include "common/vector.h"

#define CYCLE_LENGTH_MAX 32

/* So many frames, so many times in a row. */
typedef struct Run {
    size_t start;
    size_t length;
    size_t times;
} Run;

static size_t end_of(Run run) {
    return run.start + run.length * run.times;
}

/* The one that reaches furthest. */
static Run run_at(const FrameList *frames, size_t start) {
    Run best = {start, 1, 1};

    for (size_t length = 1; length <= CYCLE_LENGTH_MAX; length++) {
        size_t end = start + length;
        while (end < frames->count && frames->keys[end] == frames->keys[end - length])
            end++;
        Run run = {start, length, (end - start) / length};
        if (run.times > 1 && end_of(run) > end_of(best))
            best = run;
    }
    return best;
}

static void describe_run(const FrameList *frames, Run run, StrvBuilder *lines) {
    const char *plural = run.times > 2 ? "s" : "";

    for (size_t i = 0; i < run.length; i++)
        frames->describe(frames->userdata, run.start + i, lines);
    if (run.times > 1 && run.length == 1)
        strv_addf(lines, "      and the same %zu more time%s", run.times - 1, plural);
    else if (run.times > 1)
        strv_addf(lines, "      and the same %zu frames %zu more time%s", run.length, run.times - 1,
                  plural);
}

void recursion_fold(const FrameList *frames, size_t shown_max, StrvBuilder *lines) {
    auto_free Run *runs = NULL;
    size_t n_runs = 0;
    size_t capacity = 0;
    size_t at = 0;

    while (at < frames->count && array_reserve(&runs, &capacity, n_runs + 1, sizeof(Run)) >= 0) {
        runs[n_runs] = run_at(frames, at);
        at = end_of(runs[n_runs++]);
    }

    size_t n_shown = 0;
    size_t inner = 0;
    size_t outer = n_runs;
    for (; inner < n_runs && n_shown + runs[inner].length <= shown_max / 4 * 3; inner++) {
        describe_run(frames, runs[inner], lines);
        n_shown += runs[inner].length;
    }
    while (outer > inner && n_shown + runs[outer - 1].length <= shown_max)
        n_shown += runs[--outer].length;
    if (outer > inner)
        strv_addf(lines, "      frames left out here: %zu",
                  end_of(runs[outer - 1]) - runs[inner].start);
    for (; outer < n_runs; outer++)
        describe_run(frames, runs[outer], lines);
    if (frames->is_cut || at < frames->count)
        strv_add(lines, "      and more frames, which were not reached");
}
