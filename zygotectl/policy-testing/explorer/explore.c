#include "zygotectl/policy-testing/explorer/explore.h"

#include "zygotectl/cli.h"
#include "zygotectl/policy-testing/explorer/batch.h"
#include "zygotectl/policy-testing/explorer/influence.h"
#include "zygotectl/policy-testing/explorer/report.h"

/* A pair's second fault comes amid the first one's cascade, and again once that is over. */
static const usec_t pair_pauses[] = {0, USEC_PER_SEC};
static const usec_t random_pauses[] = {
    0,
    USEC_PER_MSEC,
    100 * USEC_PER_MSEC,
    USEC_PER_SEC,
    6 * USEC_PER_SEC,
    15 * USEC_PER_SEC,
    USEC_PER_MINUTE,
};
/* A sequence keeps to a few faults, as only repetition reaches a limit. */
#define RANDOM_FAVOURITES_MAX 4
/* Many of them are news, which takes time to follow up once the batch is over. */
#define SINGLES_AT_ONCE 128
/* Pairs leave one part in so many of the time to the sequences. */
#define SEQUENCES_SHARE 5
/* Past the time limit, for making the last findings smaller. */
#define SHRINK_GRACE (5 * USEC_PER_SEC)

typedef struct Explorer {
    const ExploreOptions *options;
    Findings findings;
    Influence influence;
    Fault *faults;
    bool *delays_boot; /* by fault */
    size_t n_faults;
    Batch *batch;
    Coverage coverage;
    usec_t deadline;
    uint64_t random;
} Explorer;

static void explorer_done(Explorer *explorer) {
    findings_done(&explorer->findings);
    influence_done(&explorer->influence);
    free(explorer->faults);
    free(explorer->delays_boot);
    free(explorer->batch);
}

/* SplitMix64: the same sequence for a seed on every machine. */
static uint64_t pick(Explorer *explorer, uint64_t bound) {
    uint64_t mixed = explorer->random += UINT64_C(0x9e3779b97f4a7c15);

    mixed = (mixed ^ mixed >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    mixed = (mixed ^ mixed >> 27) * UINT64_C(0x94d049bb133111eb);
    return (mixed ^ mixed >> 31) % MAX(bound, 1);
}

static bool can_happen(FaultKind kind, const ServiceConfig *service, Habit habit) {
    if (kind == FAULT_BROKEN_AT_BOOT)
        return habit != HABIT_RESTS || service->oneshot;
    if (kind == FAULT_HANG && !service_is_watched(service))
        return false;
    if (kind == FAULT_NEVER_READY && service->ready != READY_NOTIFY &&
        service->ready != READY_PROBE && !service->zygote)
        return false;
    return habit != HABIT_RESTS && !service->oneshot;
}

static void list_faults(Explorer *explorer, const Subject *subject) {
    ServiceList services = subject->config->services;

    explorer->faults = must(calloc(services.count + 1, N_FAULT_KINDS * sizeof(Fault)));
    explorer->delays_boot = must(calloc(services.count + 1, N_FAULT_KINDS * sizeof(bool)));
    /* The simplest first, so that they get the blame for what others cause too. */
    for (FaultKind kind = 0; kind < N_FAULT_KINDS; kind++)
        for (size_t i = 0; i < services.count; i++)
            if (can_happen(kind, services.items[i], subject->habits[i]))
                explorer->faults[explorer->n_faults++] = (Fault){kind, services.items[i]};
}

static Batch *begin_batch(Explorer *explorer, const char *what, Share share) {
    Batch *batch = explorer->batch;

    batch->count = 0;
    batch->what = what;
    batch->plans_per_item = 1;
    batch->n_before = share.tried;
    batch->n_in_all = share.total - share.needless;
    return batch;
}

/* Returns 1 if there was time for all of it. */
static int run_batch(Explorer *explorer, Share *share, usec_t deadline, Error *error) {
    int n_tried = batch_run(explorer->batch, &explorer->findings, deadline, error);
    if (n_tried < 0)
        return n_tried;

    bool is_whole = (size_t)n_tried == explorer->batch->count;
    share->tried += (uint64_t)n_tried;
    explorer->coverage.out_of_time |= !is_whole;
    return is_whole;
}

static int try_singles(Explorer *explorer, Error *error) {
    Share *share = &explorer->coverage.singles;
    int r = 1;

    while (r > 0 && share_left(*share) > 0) {
        Batch *batch = begin_batch(explorer, "single faults", *share);
        size_t first = share->tried;
        for (size_t i = first; i < explorer->n_faults && batch->count < SINGLES_AT_ONCE; i++)
            batch->plans[batch->count++] = (Plan){{explorer->faults[i]}, 1};
        r = run_batch(explorer, share, explorer->deadline, error);
        for (size_t i = 0; i < batch->count; i++)
            explorer->delays_boot[first + i] = batch->glimpses[i].delays_boot;
    }
    return r;
}

/* A boot that is late changes what limits and triggers do, for every service. */
static bool can_interact(const Explorer *explorer, size_t first, size_t second) {
    return explorer->delays_boot[first] || explorer->delays_boot[second] ||
           influence_meets(&explorer->influence, explorer->faults[first].service,
                           explorer->faults[second].service);
}

static bool is_as_good_as_a_kill(const Fault *fault) {
    return fault->kind == FAULT_EXIT && fault->service->restart.when == RESTART_ALWAYS;
}

static bool is_worth_trying(const Explorer *explorer, size_t first, size_t second) {
    const Fault *a = &explorer->faults[first], *b = &explorer->faults[second];

    /* A fault at boot comes first in any case, and those are listed last. */
    if (b->kind == FAULT_BROKEN_AT_BOOT && second >= first)
        return false;
    return !is_as_good_as_a_kill(a) && !is_as_good_as_a_kill(b) &&
           can_interact(explorer, first, second);
}

/* Visits every pair once for each number of faults that last, as those without are quickest. */
typedef struct PairWalk {
    uint64_t stride;
    uint64_t at;
    uint64_t n_steps;
    uint64_t n_taken;
} PairWalk;

#define PAIR_ROUNDS 3

static uint64_t common_divisor(uint64_t a, uint64_t b) {
    return b == 0 ? a : common_divisor(b, a % b);
}

/* If some may go untried, the order is scattered so that no service is left out. */
static PairWalk begin_walk(Explorer *explorer) {
    Share share = explorer->coverage.pairs;

    if (share_left(share) <= MIN(explorer->options->max_pairs, BATCH_MAX))
        return (PairWalk){.stride = 1};
    PairWalk walk = {share.total / 3 + pick(explorer, share.total / 3)};
    walk.at = pick(explorer, share.total);
    while (common_divisor(walk.stride, share.total) != 1)
        walk.stride++;
    return walk;
}

static void add_pair(Batch *batch, Fault first, Fault second) {
    /* Beside a fault at boot, a pause only makes the boot seem longer. */
    size_t n_pauses = first.kind == FAULT_BROKEN_AT_BOOT ? 1 : ARRAY_SIZE(pair_pauses);

    for (size_t i = 0; i < n_pauses; i++) {
        second.pause = pair_pauses[i];
        batch->plans[batch->count++] = (Plan){{first, second}, 2};
    }
}

static void fill_with_pairs(Explorer *explorer, PairWalk *walk, Batch *batch) {
    uint64_t total = explorer->coverage.pairs.total;

    for (; walk->n_steps < PAIR_ROUNDS * total && walk->n_taken < explorer->options->max_pairs &&
           batch->count + ARRAY_SIZE(pair_pauses) <= BATCH_MAX;
         walk->n_steps++, walk->at = (walk->at + walk->stride) % total) {
        size_t first = walk->at / explorer->n_faults, second = walk->at % explorer->n_faults;
        const Fault *a = &explorer->faults[first], *b = &explorer->faults[second];
        if ((uint64_t)fault_lasts(a) + fault_lasts(b) == walk->n_steps / total &&
            is_worth_trying(explorer, first, second)) {
            add_pair(batch, *a, *b);
            walk->n_taken++;
        }
    }
}

/* A pair counts once it has been tried with its last pause. */
static uint64_t count_pairs_tried(const Batch *batch) {
    uint64_t count = 0;

    for (size_t i = 0; i < batch->count; i++)
        count += batch->glimpses[i].tried &&
                 (i + 1 == batch->count || batch->plans[i + 1].faults[1].pause == 0);
    return count;
}

static int try_pairs(Explorer *explorer, Error *error) {
    Share *share = &explorer->coverage.pairs;
    usec_t deadline = explorer->deadline;
    Share plans = {0};

    if (deadline != USEC_INFINITY && explorer->options->n_sequences > 0)
        deadline -= usec_until(deadline) / SEQUENCES_SHARE;
    for (size_t first = 0; first < explorer->n_faults; first++)
        for (size_t second = 0; second < explorer->n_faults; second++)
            share->needless += !is_worth_trying(explorer, first, second);

    PairWalk walk = begin_walk(explorer);
    for (;;) {
        Batch *batch = begin_batch(explorer, "pairs", *share);
        batch->plans_per_item = ARRAY_SIZE(pair_pauses);
        fill_with_pairs(explorer, &walk, batch);
        int r = run_batch(explorer, &plans, deadline, error);
        share->tried += count_pairs_tried(batch);
        if (r <= 0 || batch->count == 0)
            return r;
    }
}

static size_t pick_partner(Explorer *explorer, size_t fault) {
    size_t chosen = fault;

    for (size_t i = 0, n_seen = 0; i < explorer->n_faults; i++)
        if (can_interact(explorer, fault, i) && pick(explorer, ++n_seen) == 0)
            chosen = i;
    return chosen;
}

static Plan make_sequence(Explorer *explorer) {
    size_t favourites[RANDOM_FAVOURITES_MAX] = {pick(explorer, explorer->n_faults)};
    size_t n_favourites = 1 + pick(explorer, RANDOM_FAVOURITES_MAX);
    Plan plan = {.count = 3 + pick(explorer, PLAN_FAULTS_MAX - 2)};

    for (size_t i = 1; i < n_favourites; i++)
        favourites[i] = pick_partner(explorer, favourites[i - 1]);
    for (size_t i = 0; i < plan.count; i++) {
        plan.faults[i] = explorer->faults[favourites[pick(explorer, n_favourites)]];
        plan.faults[i].pause = i > 0 ? random_pauses[pick(explorer, ARRAY_SIZE(random_pauses))] : 0;
    }
    return plan;
}

static int try_sequences(Explorer *explorer, Error *error) {
    Share *share = &explorer->coverage.sequences;
    int r = 1;

    while (r > 0 && share_left(*share) > 0) {
        Batch *batch = begin_batch(explorer, "sequences", *share);
        while (batch->count < MIN(share_left(*share), BATCH_MAX))
            batch->plans[batch->count++] = make_sequence(explorer);
        r = run_batch(explorer, share, explorer->deadline, error);
    }
    return r;
}

static int try_several(Explorer *explorer, Error *error) {
    if (explorer->n_faults == 0 || explorer->coverage.out_of_time)
        return 0;
    explorer->influence = influence_new(explorer->findings.subject->config);
    int r = try_pairs(explorer, error);
    return r < 0 ? r : try_sequences(explorer, error);
}

static int search(Explorer *explorer, FindingReport *report, Error *error) {
    uint64_t n_faults = explorer->n_faults;

    explorer->coverage = (Coverage){
        .singles.total = n_faults,
        .pairs.total = n_faults * n_faults,
        .sequences.total = n_faults > 0 ? explorer->options->n_sequences : 0,
        .seed = explorer->options->seed,
    };
    finding_report_begin(report);
    findings_try(&explorer->findings, &(Plan){.count = 0});
    int r = try_singles(explorer, error);
    if (r >= 0)
        r = finding_report_singles(report, error);
    if (r >= 0)
        r = try_several(explorer, error);
    if (r < 0)
        return r;
    findings_finish(&explorer->findings);
    return finding_report_end(report, &explorer->coverage, error);
}

static bool is_sound(const Explorer *explorer) {
    const Findings *findings = &explorer->findings;

    VECTOR_FOREACH(Finding, finding, &findings->list)
        if (!finding_is_as_configured(finding) || !explorer->options->accepts_limits)
            return false;
    return findings->n_incomplete == 0 && share_left(explorer->coverage.singles) == 0 &&
           findings->subject->holdups.booted;
}

int explore(const ConfigChoice *choice, const ExploreOptions *options) {
    usec_t deadline = usec_add(usec_now(), options->time_limit);
    AUTO_DONE(subject_done) Subject subject = {0};
    Error error;

    if (subject_init(&subject, choice->config, &error) < 0)
        return cli_fail(EXIT_FAILURE, "even without faults: %s", error.text);
    AUTO_DONE(explorer_done)
    Explorer explorer = {
        .options = options,
        .findings = findings_new(&subject, usec_add(deadline, SHRINK_GRACE)),
        .batch = must(calloc(1, sizeof(Batch))),
        .deadline = deadline,
        .random = options->seed,
    };
    AUTO_DONE(finding_report_done) FindingReport report = {&explorer.findings, options->json};

    list_faults(&explorer, &subject);
    if (folder_open(&report.folder, options->output, choice, &error) < 0 ||
        search(&explorer, &report, &error) < 0)
        return cli_fail(EXIT_FAILURE, "%s", error.text);
    return is_sound(&explorer) ? EXIT_SUCCESS : EXIT_FAILURE;
}
