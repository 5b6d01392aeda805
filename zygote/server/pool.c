/* Keeps children parked. It forks one at a time, between requests, and a while after a spawn. */
#include "zygote/preload/pages.h"
#include "zygote/server/internal.h"

#define BURST_GAP (20 * USEC_PER_MSEC)
/* Most commands that are typed have ended by then. */
#define YOUTH (250 * USEC_PER_MSEC)
#define FIRST_FILL_DELAY (10 * USEC_PER_MSEC)
#define SETBACK_MIN (10 * USEC_PER_MSEC)
#define SETBACK_MAX (5 * USEC_PER_SEC)

static void refill_in(Server *server, usec_t delay) {
    timer_set(server->pool.refill, usec_add(usec_now(), delay));
}

/* So that children which die at once, or a fork that keeps failing, do not make it spin. */
void pool_note_loss(Server *server) {
    Pool *pool = &server->pool;
    bool is_repeated = usec_since(usec_now(), pool->last_loss) < 2 * pool->setback + USEC_PER_SEC;

    pool->setback = is_repeated ? MIN(MAX(2 * pool->setback, SETBACK_MIN), SETBACK_MAX) : 0;
    pool->last_loss = usec_now();
    refill_in(server, pool->setback);
}

static void report(Server *server) {
    Pool *pool = &server->pool;
    char digits[16];

    if (pool->n_parked == pool->n_reported)
        return;
    pool->n_reported = pool->n_parked;
    snprintf(digits, sizeof(digits), "%u", pool->n_parked);
    control_send_fact(server, "pool", digits);
}

/* A fork and a warm-up would slow a short command down, and keep the news of its end waiting. */
static bool can_wait_for_youngest(Server *server) {
    const Pool *pool = &server->pool;

    return pool->n_parked > 0 && server->heritage->settings.pool_refill_delay > 0 &&
           usec_since(usec_now(), pool->last_spawn) < YOUTH && child_find(server, pool->youngest);
}

static void on_refill(void *userdata) {
    Server *server = userdata;
    Pool *pool = &server->pool;
    Birth birth = pool->is_in_burst ? BIRTH_IN_BURST : BIRTH_FOR_POOL;
    Error error;

    pool->is_in_burst = false;
    bool is_short = server->has_preloaded && pool->n_parked < pool->size;
    /* A child that is forked before a survey has ended gains nothing from it. */
    if (is_short && (server->survey.is_under_way || can_wait_for_youngest(server))) {
        refill_in(server, server->heritage->settings.pool_refill_delay);
    } else if (is_short && child_park(server, birth, &error) < 0) {
        server_complain(server, "cannot refill the pool: %s", error.text);
        pool_note_loss(server);
    } else if (birth == BIRTH_IN_BURST) {
        /* The next request is near, so everything else waits for a pause. */
        refill_in(server, server->heritage->settings.pool_refill_delay);
        return;
    } else if (is_short && pool->n_parked < pool->size) {
        refill_in(server, 0);
    }
    report(server);
    /* After a fork the zygote too faults on each page it writes. Better now than in a start. */
    if (pool->size > 0 && pool->n_parked == pool->size) {
        pages_touch_ahead();
        pages_touch(server, sizeof(*server));
    }
}

void pool_init(Server *server) {
    Pool *pool = &server->pool;

    TAILQ_INIT(&pool->parked);
    pool->size = server->heritage->settings.pool_size;
    pool->refill = loop_add_timer(&server->loop, on_refill, server);
}

/* Not at once: system_server starts sooner by a plain fork than in a child that is warming up. */
void pool_fill_soon(Server *server) {
    refill_in(server, FIRST_FILL_DELAY);
}

/* In a burst, the next child is forked while this one is being specialised. */
void pool_note_spawn(Server *server, pid_t pid) {
    Pool *pool = &server->pool;
    usec_t now = usec_now();

    if (pool->size == 0)
        return;
    pool->is_in_burst = pool->n_parked == 0 && now - pool->last_spawn < BURST_GAP;
    pool->last_spawn = now;
    pool->youngest = pid;
    refill_in(server, pool->is_in_burst ? 0 : server->heritage->settings.pool_refill_delay);
}

static void keep_at_most(Server *server, unsigned count) {
    while (server->pool.n_parked > count)
        child_discard(TAILQ_FIRST(&server->pool.parked));
    refill_in(server, 0);
}

void pool_resize(Server *server, unsigned size) {
    server->pool.size = size;
    keep_at_most(server, size);
}

void pool_rebuild(Server *server) {
    spares_clear(server);
    keep_at_most(server, 0);
}
