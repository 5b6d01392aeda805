/* A child, as its zygote sees it: forked, given its order, and followed until it has started. */
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "common/exit-status.h"
#include "common/fs.h"
#include "common/text.h"
#include "zygote/server/internal.h"

#define WRAPPER_DEPTH_MAX 32
#define STAT_PARENT_FIELD 4
/* A child that keeps to the protocol sends no more. */
#define REPORTS_MAX 6

static bool is_starting(const Child *child) {
    return child->stage == STAGE_SPECIALISING || child->stage == STAGE_EXECUTING ||
           child->stage == STAGE_WRAPPED;
}

Child *child_find(Server *server, pid_t pid) {
    Child *child;
    LIST_FOREACH(child, &server->children[(unsigned)pid % CHILD_BUCKETS], in_bucket)
        if (child->pid == pid)
            break;
    return child;
}

static void move_to(Child *child, ChildQueue *queue) {
    Pool *pool = &child->server->pool;

    if (child->queue)
        TAILQ_REMOVE(child->queue, child, in_queue);
    if (queue)
        TAILQ_INSERT_TAIL(queue, child, in_queue);
    pool->n_parked += (queue == &pool->parked) - (child->queue == &pool->parked);
    child->queue = queue;
}

static void end_link(Child *child, ChildStage stage) {
    child->stage = stage;
    spares_drop_wish(child);
    move_to(child, NULL);
    loop_close(&child->server->loop, &child->link);
    close_fd(&child->far_end);
}

static void child_free(Child *child) {
    end_link(child, STAGE_DISCARDED);
    process_done(&child->inner);
    free(child->name);
    free(child);
}
DEFINE_AUTO(Child *, child_free)

void child_signal(const Child *child, int number, bool group) {
    if (child->pid > 1 && (!group || kill(-child->pid, number) < 0))
        (void)kill(child->pid, number);
}

void child_discard(Child *child) {
    child_signal(child, SIGKILL, false);
    end_link(child, STAGE_DISCARDED);
}

static void settle_started(Child *child) {
    end_link(child, STAGE_RUNNING);
    child->handlers->settled(child, &(Outcome){RECORD_STARTED});
}

static void settle_failed(Child *child, RecordKind kind, int code, const char *reason) {
    end_link(child, STAGE_DISCARDED);
    child->handlers->settled(child, &(Outcome){kind, code > 0 ? code : EIO, reason});
}

static pid_t parent_of(pid_t pid) {
    uint64_t parent;
    return proc_stat_number(pid, STAT_PARENT_FIELD, &parent) < 0 ? 0 : (pid_t)parent;
}

/* The wrapper could name any pid, so only one that descends from it is believed. */
static void adopt_inner(Child *child, pid_t pid) {
    AUTO_DONE(process_done) Process inner = PROCESS_NONE;

    if (pid <= 1 || process_open(pid, &inner) < 0)
        return;
    for (int depth = 0; pid > 1 && pid != child->pid && depth < WRAPPER_DEPTH_MAX; depth++)
        pid = parent_of(pid);
    /* While the handle can be signalled, the pid that was looked at is still its own. */
    if (pid == child->pid && process_signal(&inner, 0) >= 0)
        child->inner = (Process){inner.pid, take_fd(&inner.fd)};
}

static void take_report(Child *child, const Report *report) {
    close_fd(&child->far_end);
    switch (report->kind) {
    case REPORT_TAKEN:
        if (child->handlers->taken)
            child->handlers->taken(child);
        break;
    case REPORT_WAY:
        if (child->handlers->chose_way && !child->has_chosen_way)
            child->handlers->chose_way(child, report);
        child->has_chosen_way = true;
        break;
    case REPORT_WANTS_SPARE:
        spares_grant_wish(child);
        break;
    case REPORT_STARTED:
        if (child->stage == STAGE_WRAPPED)
            adopt_inner(child, report->value);
        settle_started(child);
        break;
    case REPORT_EXECUTING:
        child->stage = STAGE_EXECUTING;
        break;
    case REPORT_WRAPPED:
        child->stage = STAGE_WRAPPED;
        break;
    default:
        child_signal(child, SIGKILL, false);
        settle_failed(child, report->kind == REPORT_UNRUNNABLE ? RECORD_UNRUNNABLE : RECORD_FAILED,
                      report->value, report->error.text);
    }
}

static void read_reports(Child *child) {
    for (int i = 0; i < REPORTS_MAX && child->link.fd >= 0; i++) {
        Report report;
        int r = report_receive(child->link.fd, &report);
        if (r == 0)
            return;

        if (child->stage == STAGE_PARKED)
            child_signal(child, SIGKILL, false);
        else if (child->stage == STAGE_SPARE)
            spares_take_report(child, r > 0 ? &report : NULL);
        else if (r > 0)
            take_report(child, &report);
        else if (child->stage == STAGE_EXECUTING)
            settle_started(child);
        else /* Its exit will say why. */
            loop_close(&child->server->loop, &child->link);
    }
}

static void on_link(void *userdata, uint32_t events) {
    read_reports(userdata);
}

static void time_out(Child *child) {
    Error error;

    read_reports(child);
    if (child->stage == STAGE_WRAPPED) {
        /* As on Android: a debugger may hold the app back for as long as it likes. */
        settle_started(child);
    } else if (is_starting(child)) {
        error_format(&error, 0, "the app did not start within %s",
                     usec_format(child->server->heritage->settings.start_timeout).text);
        child_signal(child, SIGKILL, false);
        settle_failed(child, RECORD_FAILED, ETIMEDOUT, error.text);
    }
}

/* Every start has the same timeout, so the queue is in the order of deadlines. */
static void on_start_timeout(void *userdata) {
    Server *server = userdata;
    Child *first = TAILQ_FIRST(&server->starting);

    if (first && first->deadline <= usec_now())
        time_out(first);
    if (!TAILQ_EMPTY(&server->starting))
        timer_set(server->start_timeout, TAILQ_FIRST(&server->starting)->deadline);
}

void children_init(Server *server) {
    TAILQ_INIT(&server->starting);
    server->start_timeout = loop_add_timer(&server->loop, on_start_timeout, server);
}

static int child_new(Server *server, Child **ret, Error *error) {
    int pair[2];

    AUTO(child_free) Child *child = malloc(sizeof(*child));
    if (!child)
        return error_oom(error);
    *child = (Child){
        .server = server,
        .link = {-1, on_link, child},
        .far_end = -1,
        .inner = PROCESS_NONE,
        .output_fd = -1,
    };
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) < 0)
        return error_errno(error, errno, "cannot make a socket for the child");
    child->link.fd = pair[0];
    child->far_end = pair[1];
    int r = loop_watch(&server->loop, &child->link, EPOLLIN);
    if (r < 0)
        return error_errno(error, r, "cannot watch the child");
    *ret = TAKE(child);
    return 0;
}

static int child_fork(Child *child, Birth birth, Error *error) {
    Server *server = child->server;

    pid_t pid = preload_fork(server->heritage->preload, error);
    if (pid < 0)
        return pid;
    if (pid == 0) {
        server_wipe_requests(server);
        server_become_child_zygote(server->heritage,
                                   child_main(server->heritage, child->far_end, birth));
    }

    child->pid = pid;
    child->was_parked = birth != BIRTH_FOR_ORDER;
    if (!child->was_parked)
        close_fd(&child->far_end);
    LIST_INSERT_HEAD(&server->children[(unsigned)pid % CHILD_BUCKETS], child, in_bucket);
    server->n_children++;
    return 0;
}

int child_park(Server *server, Birth birth, Error *error) {
    AUTO(child_free) Child *child = NULL;

    int r = child_new(server, &child, error);
    if (r >= 0)
        r = child_fork(child, birth, error);
    if (r >= 0)
        move_to(TAKE(child), &server->pool.parked);
    return r;
}

/* Without a child, it forks one. */
static int give_order(Server *server, const Order *order, Birth birth, Child **child,
                      Error *error) {
    AUTO(child_free) Child *fresh = NULL;

    int r = *child ? 0 : child_new(server, &fresh, error);
    if (r < 0)
        return r;
    r = order_send((fresh ? fresh : *child)->link.fd, order);
    if (r < 0)
        return error_errno(error, r, "cannot pass the request to the child");
    r = fresh ? child_fork(fresh, birth, error) : 0;
    if (r >= 0 && fresh)
        *child = TAKE(fresh);
    return r;
}

int child_start_spare(Server *server, const Order *recipe, Child **ret, Error *error) {
    Child *child = NULL;

    int r = give_order(server, recipe, BIRTH_AS_SPARE, &child, error);
    if (r < 0)
        return r;
    child->stage = STAGE_SPARE;
    *ret = child;
    return 0;
}

int child_start(Server *server, const Order *order, const ChildHandlers *handlers, Child **ret,
                Error *error) {
    Order with_news = *order;
    Spare *wish = NULL;

    int r = server_preload(server, error);
    if (r < 0)
        return r;
    with_news.survey = survey_that_stands(server);
    Child *spare = spares_offer(server, &with_news, &wish);
    Child *child = spare ? spare : TAILQ_FIRST(&server->pool.parked);
    r = give_order(server, &with_news, BIRTH_FOR_ORDER, &child, error);
    if (wish)
        spare_follow(wish, r < 0 ? NULL : child);
    if (r < 0 && spare)
        child_discard(spare);
    if (r < 0)
        return r;

    child->stage = STAGE_SPECIALISING;
    child->handlers = handlers;
    /* A service's deadlines are the supervisor's. */
    move_to(child, order->kind == ORDER_APP ? &server->starting : NULL);
    if (child->queue) {
        child->deadline = usec_add(usec_now(), server->heritage->settings.start_timeout);
        timer_set(server->start_timeout, child->deadline);
    }
    pool_note_spawn(server, child->pid);
    *ret = child;
    return 0;
}

/* A parked child can be dying when it is chosen. Its order then waits in the link for another. */
static bool left_order_unread(const Child *child) {
    int n_bytes = 0;
    return child->was_parked && child->stage == STAGE_SPECIALISING &&
           ioctl(child->far_end, FIONREAD, &n_bytes) == 0 && n_bytes > 0;
}

void child_stopped_or_continued(Child *child, int status) {
    read_reports(child);
    if (child->stage == STAGE_RUNNING && child->handlers->stopped_or_continued)
        child->handlers->stopped_or_continued(child, status);
    else if (WIFSTOPPED(status) && (child->stage == STAGE_PARKED || child->stage == STAGE_SPARE ||
                                    left_order_unread(child)))
        child_signal(child, SIGKILL, false);
}

void child_exited(Child *child, int status) {
    Error error;

    read_reports(child);
    if (child->stage == STAGE_EXECUTING) {
        settle_started(child);
    } else if (is_starting(child) && !left_order_unread(child)) {
        error_format(&error, 0, "%s %s while starting",
                     child->stage == STAGE_WRAPPED ? "the wrapper" : "the process",
                     exit_status_format(exit_status_from_wait(status)).text);
        settle_failed(child, RECORD_FAILED, ECHILD, error.text);
    }
}

void child_reaped(Child *child, int status) {
    Server *server = child->server;
    Error error;

    LIST_REMOVE(child, in_bucket);
    server->n_children--;
    /* If child_exited() has not settled it, its order is still in the link. */
    if (is_starting(child)) {
        int r = child_fork(child, BIRTH_FOR_ORDER, &error);
        if (r >= 0)
            return;
        child->pid = 0; /* the old one may be another process's by now */
        settle_failed(child, RECORD_FAILED, -r, error.text);
    }

    if (child->stage == STAGE_PARKED)
        pool_note_loss(server);
    spares_note_end(child, status);
    if (child->handlers)
        child->handlers->ended(child, status);
    child_free(child);
}
