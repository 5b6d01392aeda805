#include "zygotectl/policy-testing/explorer/explore.h"

#include <inttypes.h>

#include "zygotectl/cli.h"
#include "zygotectl/policy-testing/explorer/findings.h"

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

typedef struct Explorer {
    Findings findings;
    Fault *faults;
    size_t n_faults;
    size_t n_unwatched; /* services whose hanging nobody would notice */
    uint64_t random;
} Explorer;

static void explorer_done(Explorer *explorer) {
    findings_done(&explorer->findings);
    free(explorer->faults);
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
    if (kind == FAULT_NEVER_READY && service->ready != READY_NOTIFY && !service->zygote)
        return false;
    return habit != HABIT_RESTS && !service->oneshot;
}

static void list_faults(Explorer *explorer, const Subject *subject) {
    ServiceList services = subject->config->services;

    explorer->faults = must(calloc(services.count + 1, N_FAULT_KINDS * sizeof(Fault)));
    for (size_t i = 0; i < services.count; i++)
        explorer->n_unwatched +=
            subject->habits[i] == HABIT_RUNS && !service_is_watched(services.items[i]);
    /* The simplest first, so that they get the blame for what others cause too. */
    for (FaultKind kind = 0; kind < N_FAULT_KINDS; kind++)
        for (size_t i = 0; i < services.count; i++)
            if (can_happen(kind, services.items[i], subject->habits[i]))
                explorer->faults[explorer->n_faults++] = (Fault){kind, services.items[i]};
}

static void show_progress(uint64_t done, uint64_t total) {
    if (done % 1024 == 0 && isatty(STDERR_FILENO))
        fprintf(stderr, "%" PRIu64 " of %" PRIu64 " pairs\r", done, total);
}

static void try_pair(Explorer *explorer, size_t first, size_t second) {
    Plan plan = {{explorer->faults[first], explorer->faults[second]}, 2};

    for (size_t i = 0; i < ARRAY_SIZE(pair_pauses); i++) {
        plan.faults[1].pause = pair_pauses[i];
        findings_try(&explorer->findings, &plan);
        /* It was there before the first, whatever the pause. */
        if (plan.faults[1].kind == FAULT_BROKEN_AT_BOOT ||
            plan.faults[0].kind == FAULT_BROKEN_AT_BOOT)
            break;
    }
}

static void try_sequence(Explorer *explorer) {
    Fault favourites[RANDOM_FAVOURITES_MAX] = {0};
    size_t n_favourites = 1 + pick(explorer, RANDOM_FAVOURITES_MAX);
    Plan plan = {.count = 3 + pick(explorer, PLAN_FAULTS_MAX - 2)};

    for (size_t i = 0; i < n_favourites; i++)
        favourites[i] = explorer->faults[pick(explorer, explorer->n_faults)];
    for (size_t i = 0; i < plan.count; i++) {
        plan.faults[i] = favourites[pick(explorer, n_favourites)];
        plan.faults[i].pause = i > 0 ? random_pauses[pick(explorer, ARRAY_SIZE(random_pauses))] : 0;
    }
    findings_try(&explorer->findings, &plan);
}

static void search(Explorer *explorer, const ExploreOptions *options) {
    size_t n_faults = explorer->n_faults;
    uint64_t n_pairs = (uint64_t)n_faults * n_faults;
    uint64_t n_tried = MIN(n_pairs, options->max_pairs);

    findings_try(&explorer->findings, &(Plan){.count = 0});
    if (n_faults == 0) {
        puts("Nothing runs, so there is no fault to try.");
        return;
    }
    for (size_t i = 0; i < n_faults; i++)
        findings_try(&explorer->findings, &(Plan){{explorer->faults[i]}, 1});
    for (uint64_t i = 0; i < n_tried; i++) {
        uint64_t pair = n_tried == n_pairs ? i : pick(explorer, n_pairs);
        show_progress(i, n_tried);
        try_pair(explorer, pair / n_faults, pair % n_faults);
    }
    for (uint64_t i = 0; i < options->n_sequences; i++)
        try_sequence(explorer);
    findings_finish(&explorer->findings);

    printf("Tried %zu single faults, %" PRIu64 " of %" PRIu64 " pairs and %" PRIu64
           " random sequences (seed %" PRIu64 ").\n",
           n_faults, n_tried, n_pairs, options->n_sequences, options->seed);
}

int explore(const ConfigChoice *choice, const ExploreOptions *options) {
    AUTO_DONE(subject_done) Subject subject = {0};
    Error error;

    if (subject_init(&subject, choice->config, &error) < 0)
        return cli_fail(EXIT_FAILURE, "even without faults: %s", error.text);
    AUTO_DONE(explorer_done) Explorer explorer = {findings_new(&subject), .random = options->seed};
    const Findings *findings = &explorer.findings;

    list_faults(&explorer, &subject);
    search(&explorer, options);
    if (explorer.n_unwatched > 0)
        printf("Services whose hanging would go unnoticed, as they have no watchdog or probe: %zu.\n",
               explorer.n_unwatched);
    if (findings->n_incomplete > 0)
        printf("Tries with too many events to follow to the end: %" PRIu64 ".\n",
               findings->n_incomplete);
    putchar('\n');
    int r =
        findings_report(findings, choice->path, choice->overrides.items, options->output, &error);
    if (r < 0)
        return cli_fail(EXIT_FAILURE, "%s", error.text);
    printf("\nFindings: %zu.\n", findings->list.count);
    return findings->list.count > 0 || findings->n_incomplete > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
