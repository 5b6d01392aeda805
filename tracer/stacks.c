#include "tracer/stacks.h"

#include "common/text.h"
#include "tracer/crowd.h"
#include "tracer/fault.h"
#include "tracer/frames.h"
#include "tracer/python.h"
#include "tracer/report.h"

/* All deep stacks together get this fraction of the supervisor's patience. */
#define SHARE_FOR_DEPTH 6

typedef struct Group {
    const Thread *thread; /* the first */
    Stack stack;
    StrvBuilder python;
    Crowd crowd;
} Group;

typedef struct Survey {
    const Tracee *tracee;
    const Vector *images;
    Dwfl *dwfl;
    Python python;
    usec_t deadline;
    size_t room;
    Group groups[TRACEE_THREADS_MAX];
    size_t n_groups;
} Survey;

static void group_done(Group *group) {
    free(group->stack.addresses);
    strv_builder_done(&group->python);
}

static Group look_at(const Survey *survey, const Thread *thread) {
    Group group = {.thread = thread, .stack.deadline = survey->deadline};

    if (thread->is_stopped)
        unwind_thread(survey->tracee, survey->dwfl, survey->images, thread->tid, &group.stack);
    python_describe_thread(&survey->python, thread->tid, &group.python);
    return group;
}

static bool is_alike(const Group *a, const Group *b) {
    if (a->stack.depth == 0 || a->stack.depth != b->stack.depth || a->stack.is_cut ||
        b->stack.is_cut || a->python.count != b->python.count)
        return false;
    for (size_t i = 0; i < a->python.count; i++)
        if (!text_equal(a->python.items[i], b->python.items[i]))
            return false;
    return memcmp(a->stack.addresses, b->stack.addresses, a->stack.depth * sizeof(uint64_t)) == 0;
}

static void add_thread(Survey *survey, const Thread *thread) {
    Group own = look_at(survey, thread);
    char name[40];
    size_t i = 0;

    while (i < survey->n_groups && !is_alike(&survey->groups[i], &own))
        i++;
    if (i == survey->n_groups)
        survey->groups[survey->n_groups++] = own;
    else
        group_done(&own);
    snprintf(name, sizeof(name), "%d (%s)", thread->tid, thread->name);
    crowd_add(&survey->groups[i].crowd, name);
}

static void describe(const Survey *survey, const Group *group, const char *remark,
                     StrvBuilder *lines) {
    strv_addf(lines, "thread %d (%s)%s:", group->thread->tid, group->thread->name, remark);
    crowd_describe(&group->crowd, lines);
    if (group->thread->is_stopped)
        frames_describe(survey->images, &group->stack, lines);
    else
        strv_add(lines, "  no frames: it is stuck in the kernel, or has ended");
    strv_add_all(lines, group->python.items);
}

/* The crashing or main thread goes out alone and at once, whatever becomes of the others. */
static void report_first(Survey *survey) {
    const Tracee *tracee = survey->tracee;
    AUTO_DONE(group_done) Group group = look_at(survey, &tracee->threads[0]);
    AUTO_DONE(strv_builder_done) StrvBuilder lines = {0};
    const char *remark = tracee->has_crashed ? ", which crashed" : "";

    if (tracee->has_crashed && fault_is_overflow(tracee, &group.stack)) {
        remark = ", which crashed of a stack overflow";
        report_note("It was a stack overflow, %s%zu frames deep.",
                    group.stack.is_cut ? "at least " : "", group.stack.depth);
    }
    describe(survey, &group, remark, &lines);
    report_head(lines.items, &survey->room);
}

static void report_others(Survey *survey) {
    size_t n_left_out = 0;

    for (size_t i = 1; i < survey->tracee->n_threads; i++)
        add_thread(survey, &survey->tracee->threads[i]);
    for (size_t i = 0; i < survey->n_groups; i++) {
        AUTO_DONE(strv_builder_done) StrvBuilder lines = {0};
        /* Finding names is slow, so it ends with the room. */
        if (n_left_out == 0)
            describe(survey, &survey->groups[i], "", &lines);
        if (n_left_out > 0 || !report_if_room(lines.items, &survey->room))
            n_left_out += survey->groups[i].crowd.size;
    }
    report_left_out("threads", n_left_out);
}

int stacks_report(const Tracee *tracee, const Vector *images, size_t room, Error *error) {
    static Survey survey;

    int r = images_load(tracee, images, &survey.dwfl, error);
    if (r < 0)
        return r;
    survey.tracee = tracee;
    survey.images = images;
    survey.room = room;
    python_find(tracee, images, &survey.python);
    survey.deadline = usec_now() + tracee->patience / SHARE_FOR_DEPTH;
    survey.python.deadline = survey.deadline;
    report_first(&survey);
    report_others(&survey);
    frames_report_files(images);
    return 0;
}
