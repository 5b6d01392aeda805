/*
 * Keeps Java VMs waiting. Each start of a Java app wishes for a spare with its recipe. The wish is
 * granted once the target has proved to be Java, if there is room, and the spare is forked when
 * that app has ended or has had time to start. The next order with that recipe goes to it.
 *
 * A spare that finds itself out of date exits with the order unread, which then goes to a new fork.
 */
#include <limits.h>

#include "common/exit-status.h"
#include "common/fs.h"
#include "zygote/server/internal.h"
#include "zygote/server/recipe.h"

/* So that a VM which nobody waits for does not compete with one that somebody does. */
#define HEAD_START USEC_PER_SEC
#define REFUSAL_LIFETIME (60 * USEC_PER_SEC)

typedef enum SpareStage {
    SPARE_WISHED,
    SPARE_DUE,
    SPARE_STARTING,
    SPARE_WAITING,
    SPARE_REFUSED, /* it is remembered, so that not every start tries again */
} SpareStage;

struct Spare {
    Server *server;
    TAILQ_ENTRY(Spare) in_server; /* the oldest first */
    Recipe recipe;
    SpareStage stage;
    Child *child; /* the app that wished for it, until it has a process of its own */
    usec_t deadline;
    char refusal[SPARE_NEWS_SIZE];
};

static bool has_process(const Spare *spare) {
    return spare->stage == SPARE_STARTING || spare->stage == SPARE_WAITING;
}

static bool takes_room(const Spare *spare) {
    return spare->stage != SPARE_WISHED;
}

static void report(Server *server) {
    unsigned count = 0;
    char digits[16];
    Spare *spare;

    TAILQ_FOREACH(spare, &server->spares.all, in_server)
        count += spare->stage == SPARE_WAITING;
    if (count == server->spares.n_reported)
        return;
    server->spares.n_reported = count;
    snprintf(digits, sizeof(digits), "%u", count);
    control_send_fact(server, "java-pool", digits);
}

static void enter_stage(Spare *spare, SpareStage stage, usec_t duration) {
    Child *process = has_process(spare) && stage != SPARE_WAITING ? TAKE(spare->child) : NULL;

    spare->stage = stage;
    spare->deadline = usec_add(usec_now(), duration);
    timer_set(spare->server->spares.timer, spare->deadline);
    if (process)
        child_discard(process);
    report(spare->server);
}

static void spare_free(Spare *spare) {
    TAILQ_REMOVE(&spare->server->spares.all, spare, in_server);
    enter_stage(spare, SPARE_REFUSED, USEC_INFINITY);
    recipe_done(&spare->recipe);
    explicit_bzero(spare, sizeof(*spare));
    free(spare);
}

static void refuse(Spare *spare, const char *why) {
    snprintf(spare->refusal, sizeof(spare->refusal), "%.*s", (int)sizeof(spare->refusal) - 1, why);
    enter_stage(spare, SPARE_REFUSED, REFUSAL_LIFETIME);
}

static Spare *spare_of(const Child *child) {
    Spare *spare;
    TAILQ_FOREACH(spare, &child->server->spares.all, in_server)
        if (spare->child == child)
            break;
    return spare;
}

/* Of those with its recipe, one that waits, or else the one that has come furthest. */
static Spare *find_like(const Spare *wish) {
    Spare *best = NULL;
    Spare *spare;

    TAILQ_FOREACH(spare, &wish->server->spares.all, in_server) {
        if (!takes_room(spare) || !recipe_equal(&spare->recipe, &wish->recipe))
            continue;
        if (spare->stage == SPARE_WAITING)
            return spare;
        best = !best || spare->stage > best->stage ? spare : best;
    }
    return best;
}

/* All services together count as one more user. */
static bool have_same_owner(const Spare *a, const Spare *b) {
    return a->recipe.order.kind == b->recipe.order.kind &&
           a->recipe.order.requester == b->recipe.order.requester;
}

static unsigned share_of_owner(const Spare *one) {
    unsigned count = 0;
    Spare *spare;

    TAILQ_FOREACH(spare, &one->server->spares.all, in_server)
        count += takes_room(spare) && have_same_owner(spare, one);
    return count;
}

/*
 * Whether there is room for the wish, perhaps in the place of another spare. That is one of a user
 * who has at least two more, or else one of the same user's. So nobody can push another user below
 * an even share.
 */
static bool find_room(const Spare *wish, Spare **ret_displaced) {
    unsigned own_share = share_of_owner(wish);
    unsigned highest = 0;
    unsigned count = 0;
    Spare *displaced = NULL;
    Spare *spare;

    TAILQ_FOREACH(spare, &wish->server->spares.all, in_server) {
        if (!takes_room(spare))
            continue;
        unsigned share = share_of_owner(spare);
        bool is_own = have_same_owner(spare, wish) && !recipe_equal(&spare->recipe, &wish->recipe);
        unsigned claim = spare->stage == SPARE_REFUSED ? UINT_MAX
                         : share > own_share + 1       ? share
                                                       : is_own;
        count++;
        if (claim > highest) {
            highest = claim;
            displaced = spare;
        }
    }
    bool is_full = count >= wish->server->heritage->settings.java_pool_size;
    *ret_displaced = is_full ? displaced : NULL;
    return !is_full || displaced;
}

static bool has_memory_limit(int cgroup_fd) {
    char limit[32];
    return file_read_short(cgroup_fd, "memory.max", limit, sizeof(limit)) > 0 &&
           !text_after(limit, "max");
}

/* A service's cgroup, or -1. It stays the order's. */
static int cgroup_of(const Order *order) {
    Message message = {.data = order->data, .size = order->size};

    uint64_t index = order->kind == ORDER_SERVICE
                         ? message_get_unsigned(&message, "cgroup", UINT64_MAX)
                         : UINT64_MAX;
    return index < order->n_fds ? order->fds[index] : -1;
}

/* What only the whole order shows, or NULL. The spare finds out the rest. */
static const char *find_obstacle(const Server *server, const Order *order) {
    const char *own_cgroup = server->heritage->cgroup;
    int cgroup_fd = cgroup_of(order);

    if (order->n_fds == 0)
        return "the request brings no stdio";
    if (cgroup_fd < 0)
        return NULL;
    auto_close int own_fd = own_cgroup ? open(own_cgroup, O_PATH | O_CLOEXEC) : -1;
    return has_memory_limit(cgroup_fd) || has_memory_limit(own_fd)
               ? "a VM sizes its heap by memory-max, and would have another while it waits"
               : NULL;
}

/* What a child does for itself while it is privileged, and a spare no longer can. */
static bool equip(const Spare *spare, const Order *order) {
    int cgroup_fd = cgroup_of(order);
    char pid[16];

    if (order->has_output_pipe)
        (void)!fchown(order->fds[0], order->uid, ID_UNCHANGED);
    snprintf(pid, sizeof(pid), "%d", spare->child->pid);
    return cgroup_fd < 0 || file_write_short(cgroup_fd, "cgroup.procs", pid) >= 0;
}

static void tell(Order *order, SpareNews news, const char *detail) {
    order->spare_news = news;
    snprintf(order->spare_detail, sizeof(order->spare_detail), "%s", detail);
}

/* Returns the process of a spare that is to have the order, or NULL. */
static Child *serve_wish(const Spare *wish, Spare *like, Order *order) {
    Spare *displaced;

    if (!like || like->stage != SPARE_WAITING) {
        tell(order,
             like                          ? NEWS_STARTING
             : find_room(wish, &displaced) ? NEWS_FIRST
                                           : NEWS_FULL,
             "");
        return NULL;
    }
    tell(order, NEWS_WAITING, "");
    if (wish->recipe.is_dry_run)
        return NULL;
    Child *child = equip(like, order) ? TAKE(like->child) : NULL;
    spare_free(like);
    return child;
}

Child *spares_offer(Server *server, Order *order, Spare **ret_wish) {
    const RuntimeSpares *runtime = preload_spares(server->heritage->preload);
    const Settings *settings = &server->heritage->settings;

    Spare *wish = runtime && settings->java_pool_size > 0 && !settings->is_child_zygote
                      ? calloc(1, sizeof(*wish))
                      : NULL;
    if (!wish)
        return NULL;
    wish->server = server;
    wish->deadline = USEC_INFINITY;
    TAILQ_INSERT_TAIL(&server->spares.all, wish, in_server);

    int r = recipe_init(&wish->recipe, order, runtime);
    Spare *like = r > 0 ? find_like(wish) : NULL;
    const char *obstacle = r <= 0                                 ? strerror(-r)
                           : like && like->stage == SPARE_REFUSED ? like->refusal
                                                                  : find_obstacle(server, order);
    if (obstacle) {
        if (r != 0)
            tell(order, NEWS_REFUSED, obstacle);
        spare_free(wish);
        return NULL;
    }
    wish->recipe.order.is_cautious = like && like->recipe.order.is_cautious;
    *ret_wish = wish;
    return serve_wish(wish, like, order);
}

void spare_follow(Spare *wish, Child *child) {
    if (child)
        wish->child = child;
    else
        spare_free(wish);
}

void spares_grant_wish(Child *child) {
    Spare *wish = spare_of(child);
    Spare *displaced;

    if (!wish || wish->stage != SPARE_WISHED || wish->recipe.is_dry_run ||
        !find_room(wish, &displaced))
        return;
    if (displaced)
        spare_free(displaced);
    enter_stage(wish, SPARE_DUE, HEAD_START);
}

void spares_drop_wish(Child *child) {
    Spare *wish = spare_of(child);

    if (wish && wish->stage == SPARE_WISHED)
        spare_free(wish);
}

void spares_take_report(Child *child, const Report *report) {
    const Settings *settings = &child->server->heritage->settings;
    Spare *spare = spare_of(child);
    Order *order = &spare->recipe.order;

    if (!report || spare->stage != SPARE_STARTING) {
        spare_free(spare);
    } else if (report->kind == REPORT_WAITING) {
        enter_stage(spare, SPARE_WAITING,
                    order->kind == ORDER_APP ? settings->java_pool_idle : USEC_INFINITY);
    } else if ((report->value == EAGAIN || report->value == ENOMEM) && !order->is_cautious) {
        server_complain(child->server, "a waiting Java VM will initialise no classes: %s",
                        report->error.text);
        order->is_cautious = true;
        enter_stage(spare, SPARE_DUE, 0);
    } else {
        refuse(spare, report->error.text);
    }
}

void spares_note_end(Child *child, int status) {
    Spare *spare = spare_of(child);
    Error error;

    if (!spare)
        return;
    spare->child = NULL;
    if (spare->stage == SPARE_DUE) {
        enter_stage(spare, SPARE_DUE, child->server->heritage->settings.pool_refill_delay);
    } else if (spare->stage == SPARE_STARTING) {
        error_format(&error, 0, "the last one %s while starting",
                     exit_status_format(exit_status_from_wait(status)).text);
        refuse(spare, error.text);
    } else {
        spare_free(spare);
    }
}

static void start(Spare *spare) {
    Server *server = spare->server;
    Order order = recipe_order(&spare->recipe);
    Error error;

    spare->child = NULL;
    if (child_start_spare(server, &order, &spare->child, &error) < 0)
        refuse(spare, error.text);
    else
        enter_stage(spare, SPARE_STARTING, server->heritage->settings.start_timeout);
}

/* One at a time, so that requests are served in between. */
static void on_timer(void *userdata) {
    Server *server = userdata;
    Spare *next = TAILQ_FIRST(&server->spares.all);
    Spare *spare;

    TAILQ_FOREACH(spare, &server->spares.all, in_server)
        next = spare->deadline < next->deadline ? spare : next;
    if (!next)
        return;
    timer_set(server->spares.timer, next->deadline);
    if (next->deadline > usec_now())
        return;

    if (next->stage == SPARE_DUE)
        start(next);
    else if (next->stage == SPARE_STARTING)
        refuse(next, "the last one took longer to start than start-timeout");
    else
        spare_free(next);
}

void spares_init(Server *server) {
    TAILQ_INIT(&server->spares.all);
    server->spares.timer = loop_add_timer(&server->loop, on_timer, server);
}

void spares_clear(Server *server) {
    while (!TAILQ_EMPTY(&server->spares.all))
        spare_free(TAILQ_FIRST(&server->spares.all));
}

void spares_wipe(Server *server) {
    Spare *spare;

    TAILQ_FOREACH(spare, &server->spares.all, in_server) {
        recipe_wipe(&spare->recipe);
        explicit_bzero(spare->refusal, sizeof(spare->refusal));
    }
}
