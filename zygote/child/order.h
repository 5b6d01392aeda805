/*
 * What passes over the link between a zygote and one child, a SOCK_SEQPACKET pair: one order, and
 * reports on how far the child got. Both ends are the same program, so structures travel as bytes.
 */
#pragma once

#include <sched.h>

#include "common/launch/profile.h"

typedef enum OrderKind {
    ORDER_APP,           /* data: a client's request, which the zygote has checked */
    ORDER_SERVICE,       /* data: the supervisor's spawn message */
    ORDER_SYSTEM_SERVER, /* no data: the settings describe it */
} OrderKind;

#define SPARE_NEWS_SIZE 160

/* What the pool of Java VMs has for an order. */
typedef enum SpareNews {
    NEWS_NO_POOL,
    NEWS_FIRST,
    NEWS_FULL,
    NEWS_STARTING,
    NEWS_REFUSED,
    NEWS_WAITING, /* any other child that reads this has taken the spare's place */
    NEWS_SERVED,
} SpareNews;

typedef struct Order {
    OrderKind kind;
    char *data;
    size_t size;
    const int *fds;
    size_t n_fds;
    uint64_t survey; /* the last one's number, if no file that it covered has changed since; or 0 */

    /* What the zygote has decided for an app. */
    uid_t requester;
    uid_t uid;
    gid_t gid;
    const gid_t *groups;
    size_t n_groups;
    Attributes attributes;
    cpu_set_t cpus; /* empty to keep the zygote's */
    bool may_choose_label;
    bool has_output_pipe; /* its one descriptor is for stdout and stderr */

    SpareNews spare_news;
    char spare_detail[SPARE_NEWS_SIZE];
    /* Only in what a spare is made from. */
    bool is_terminal[3];
    bool is_cautious;
} Order;

/* It does not wait, whatever the size. */
int order_send(int link_fd, const Order *order);
/* Waits for the order, which then lasts as long as the process. -EPIPE if the zygote has gone. */
int order_receive(int link_fd, Order *ret);
/* The same in two steps. Until the second, the order is still there for another child. */
int order_peek(int link_fd, Order *ret);
int order_consume(int link_fd);

/* Add at the end: inside a wrapper, a later release's program may be the one that reports. */
typedef enum ReportKind {
    REPORT_STARTED,     /* value: the app's pid */
    REPORT_EXECUTING,   /* the link closes when exec succeeds */
    REPORT_WRAPPED,     /* the process inside the wrapper reports next */
    REPORT_FAILED,      /* value: an errno */
    REPORT_UNRUNNABLE,  /* value: an errno */
    REPORT_TAKEN,       /* a service's order has been read */
    REPORT_WAY,         /* value and text: as in RECORD_WAY */
    REPORT_WANTS_SPARE, /* the target is one that a spare could run */
    REPORT_WAITING,     /* from a spare */
} ReportKind;

typedef struct Report {
    int32_t kind;
    int32_t value;
    Error error;
} Report;

/* The error may be NULL. */
int report_send(int link_fd, ReportKind kind, int value, const Error *error);
/* 1, or 0 if nothing is there, or -EPIPE at the end. The app's own code may have written it. */
int report_receive(int link_fd, Report *ret);
