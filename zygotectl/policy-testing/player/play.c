#include "zygotectl/policy-testing/player/play.h"

#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/policy-testing/player/judge.h"

/* What the window starts from. A later kind takes the place of an earlier one. */
typedef enum Opening {
    OPENING_BOOT,
    OPENING_REQUEST,
    OPENING_FAULT, /* or an expect */
} Opening;

typedef struct Play {
    World *world;
    Verdict *verdict;
    Window window;
    Opening opening;
    bool begun; /* time has passed */
    /* Faults since the previous expect. */
    bool any_struck;
    bool any_missed;
    const Config *config; /* that it boots with; NULL for a scenario that is from no file */
} Play;

static char *describe_behaviour(const char *name, const Behaviour *behaviour) {
    AUTO_DONE(strv_builder_done) StrvBuilder traits = {0};

    if (behaviour->never_ready)
        strv_add(&traits, "is never ready");
    if (behaviour->start_time > 0)
        strv_addf(&traits, "takes %s to start", usec_format(behaviour->start_time).text);
    if (behaviour->warm_start_time > 0)
        strv_addf(&traits, "takes %s to start warm", usec_format(behaviour->warm_start_time).text);
    if (behaviour->stop_time > 0)
        strv_addf(&traits, "takes %s to stop", usec_format(behaviour->stop_time).text);
    if (behaviour->child_stop_time > 0)
        strv_addf(&traits, "has a child that takes %s to stop",
                  usec_format(behaviour->child_stop_time).text);
    if (behaviour->crash_after != USEC_INFINITY)
        strv_addf(&traits, "crashes after %s", usec_format(behaviour->crash_after).text);
    for (int number = 1; number < NSIG; number++) {
        Reaction reaction = behaviour->on_signal[number];
        if (reaction.kind == REACTION_IGNORE)
            strv_addf(&traits, "ignores %s", signal_format(number).text);
        else if (reaction.kind == REACTION_EXIT)
            strv_addf(&traits, "exits with %d on %s", reaction.status, signal_format(number).text);
    }
    auto_free char *all = must_join(&traits, ", ");
    return text_format("%s %s", name, traits.count > 0 ? all : "behaves well");
}

static char *describe(const Step *step, size_t subject) {
    if (step->kind == STEP_RELOAD)
        return text_format("reload %s", basename(step->file->path));

    const char *name = step->subjects[subject];
    if (step->kind == STEP_BEHAVE)
        return describe_behaviour(name, &step->behaviour);
    if (step->kind == STEP_SETPROP)
        return text_format("setprop %s %s", name, step->values[subject]);
    if (step->kind == STEP_EXIT)
        return text_format("%s exits with %d", name, step->status);
    if (step->kind == STEP_KILL && step->signal != SIGKILL)
        return text_format("kill %s (%s)", name, signal_format(step->signal).text);
    return text_format("%s %s", step->verb, name);
}

static void mark(Timeline *timeline, const Step *step, size_t subject, const char *text) {
    Moment moment = {step_is_blow(step) ? MOMENT_FAULT : MOMENT_REQUEST, .text = text};

    if (step->kind != STEP_RELOAD && step->kind != STEP_SETPROP)
        moment.lane = timeline_lane(timeline, step->subjects[subject]);
    timeline_add(timeline, moment);
}

static void add_note(Verdict *verdict, const Step *step, const char *what, const char *why) {
    if (verdict->n_notes < VERDICT_DETAILS_MAX && step->location.file)
        verdict->notes[verdict->n_notes] =
            must(text_format(LOCATION_FORMAT ": '%s' did nothing: %s",
                             LOCATION_ARGUMENTS(step->location), what, why));
    verdict->n_notes++;
}

static Opening opening_of(const Step *step) {
    if (step->kind != STEP_BEHAVE)
        return step_is_blow(step) ? OPENING_FAULT : OPENING_REQUEST;
    bool is_fault = step->behaviour.never_ready || step->behaviour.crash_after != USEC_INFINITY;
    return is_fault ? OPENING_FAULT : OPENING_BOOT;
}

static int act_once(Play *play, const Step *step, size_t subject, Error *error) {
    World *world = play->world;
    auto_free char *text = must(describe(step, subject));
    int r = WORLD_REFUSED;

    if (world->timeline.exited)
        error_format(error, 0, "the supervisor has exited");
    else
        r = world->act(world, step, subject, error);
    if (r == 0)
        mark(&world->timeline, step, subject, text);
    if (r == WORLD_REFUSED)
        add_note(play->verdict, step, text, error->text);
    if (opening_of(step) == OPENING_FAULT) {
        play->any_struck |= r == 0;
        play->any_missed |= r == WORLD_REFUSED;
    }
    return MIN(r, 0);
}

static void note_holdups(Play *play) {
    if (play->config)
        holdups_note(&play->verdict->holdups, play->world, play->config);
}

static int act(Play *play, const Step *step, Error *error) {
    size_t n_subjects = step->kind == STEP_RELOAD ? 1 : strv_length(step->subjects);
    int r = 0;

    if (step_is_blow(step))
        note_holdups(play);
    if (opening_of(step) > play->opening) {
        play->opening = opening_of(step);
        window_restart(&play->window);
    }
    for (size_t i = 0; r >= 0 && i < n_subjects; i++)
        r = act_once(play, step, i, error);
    return r < 0 || !play->begun ? r : world_wait(play->world, 0, error);
}

static bool would_be_met(Play *play, const Step *step) {
    AUTO_DONE(verdict_done) Verdict scratch = {0};

    window_extend(&play->window);
    return judge(step, play->world, &play->window, &scratch);
}

static bool expects_unfinished_boot(const Step *step) {
    for (const Check *check = step->checks; check; check = check->next)
        if (check->kind == CHECK_BOOTED && !check->flag)
            return true;
    return false;
}

static int expect(Play *play, const Step *step, Error *error) {
    Verdict *verdict = play->verdict;
    Timeline *timeline = &play->world->timeline;
    usec_t deadline = usec_add(timeline->now, step->within);

    while (timeline->now < deadline && !timeline->exited && !would_be_met(play, step)) {
        int r = play->world->advance(play->world, deadline, error);
        if (r < 0)
            return r;
    }
    window_extend(&play->window);
    if (!expects_unfinished_boot(step))
        note_holdups(play);
    bool met = judge(step, play->world, &play->window, verdict);
    if (met && play->any_missed && !play->any_struck) {
        judge_untested(step, verdict);
        met = false;
    }
    play->any_struck = play->any_missed = false;
    timeline_add(timeline, met ? (Moment){MOMENT_MET, .text = "expect: met"}
                               : (Moment){MOMENT_UNMET, .text = "expect: NOT MET"});
    if (!met && verdict->end_moment == 0) {
        verdict->first_moment = play->window.first;
        verdict->end_moment = timeline->n_moments;
    }
    window_restart(&play->window);
    play->opening = OPENING_FAULT;
    return 0;
}

static int play_step(Play *play, const Step *step, Error *error) {
    if (step->kind == STEP_WAIT) {
        play->begun = true;
        return world_wait(play->world, step->duration, error);
    }
    if (!play->begun && step->kind != STEP_BEHAVE) {
        play->begun = true;
        int r = world_wait_for_boot(play->world, error);
        if (r < 0)
            return r;
    }
    return (step->kind == STEP_EXPECT ? expect : act)(play, step, error);
}

static bool is_mentioned(const Scenario *scenario, const char *name) {
    VECTOR_FOREACH(const Mention, mention, &scenario->mentions)
        if (text_equal(mention->name, name))
            return true;
    return false;
}

static bool is_expected_to_be_stopped(const Scenario *scenario, const char *name) {
    VECTOR_FOREACH(const Step, step, &scenario->steps)
        for (const Check *check = step->kind == STEP_EXPECT ? step->checks : NULL; check;
             check = check->next)
            if (check->kind == CHECK_STATE && check->number == STATE_STOPPED &&
                text_equal(check->subject, name))
                return true;
    return false;
}

/* At the end, since a step may be what starts a service. */
static void note_unstarted(const Play *play, const Scenario *scenario) {
    for (size_t i = 0; i < play->config->services.count; i++) {
        const ServiceConfig *service = play->config->services.items[i];
        bool matters = boot_should_start(service) ||
                       (!service->disabled && is_mentioned(scenario, service->name));
        if (matters && !is_expected_to_be_stopped(scenario, service->name))
            holdups_note_unstarted(&play->verdict->holdups, &play->world->timeline, service);
    }
}

int scenario_play(const Scenario *scenario, World *world, Verdict *verdict, Error *error) {
    Play play = {world, verdict, {&world->timeline}};
    int r = 0;

    if (scenario->files.count > 0)
        play.config = scenario_boot_file(scenario)->config;
    for (size_t i = 0; r >= 0 && i < scenario->steps.count; i++) {
        const Step *step = scenario->steps.items[i];
        r = play_step(&play, step, error);
        if (r < 0 && step->location.file)
            r = error_locate(error, r, step->location);
    }
    if (play.config && world->timeline.booted)
        note_unstarted(&play, scenario);
    verdict->holdups.booted = world->timeline.booted;
    window_done(&play.window);
    return r;
}
