#include "supervisor/host/process/kill-feed.h"

#include <arpa/inet.h>
#include <linux/cn_proc.h>
#include <linux/connector.h>
#include <linux/filter.h>
#include <linux/netlink.h>
#include <signal.h>
#include <stddef.h>

#include "supervisor/host/base/watch.h"

#define PAYLOAD_AT NLMSG_LENGTH(sizeof(struct cn_msg))
#define FIELD_AT(field) (PAYLOAD_AT + offsetof(struct proc_event, field))
#define MESSAGES_PER_TURN 256

/* So that no other fork or exit wakes the supervisor. A filter reads words as big-endian. */
static int pass_only_kills(int fd) {
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, FIELD_AT(what)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htonl(PROC_EVENT_EXIT), 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, FIELD_AT(event_data.exit.exit_code)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htonl(SIGKILL), 0, 1),
        BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    struct sock_fprog program = {ARRAY_SIZE(code), code};

    return or_errno(setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)));
}

static int tell_kernel(int fd, enum proc_cn_mcast_op operation) {
    char message[PAYLOAD_AT + sizeof(operation)];
    struct nlmsghdr outer = {sizeof(message), NLMSG_DONE};
    struct cn_msg inner = {{CN_IDX_PROC, CN_VAL_PROC}, .len = sizeof(operation)};

    memcpy(message, &outer, sizeof(outer));
    memcpy(message + NLMSG_HDRLEN, &inner, sizeof(inner));
    memcpy(message + PAYLOAD_AT, &operation, sizeof(operation));
    return send(fd, message, sizeof(message), 0) < 0 ? -errno : 0;
}

/* Returns whether there may be more. */
static bool hear_one(const KillFeed *feed) {
    char message[PAYLOAD_AT + sizeof(struct proc_event)] = {0};
    struct sockaddr_nl sender = {0};
    struct proc_event event;

    if (recvfrom(sd_event_source_get_io_fd(feed->source), message, sizeof(message), 0,
                 (struct sockaddr *)&sender, &(socklen_t){sizeof(sender)}) < 0)
        return errno == ENOBUFS;
    memcpy(&event, message + PAYLOAD_AT, sizeof(event));
    /* Each thread has an event. */
    if (sender.nl_pid == 0 &&
        event.event_data.exit.process_pid == event.event_data.exit.process_tgid)
        feed->heard(feed->userdata, event.event_data.exit.parent_tgid);
    return true;
}

void kill_feed_drain(const KillFeed *feed) {
    for (int i = 0; feed->source && i < MESSAGES_PER_TURN && hear_one(feed); i++)
        continue;
}

static int on_input(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    kill_feed_drain(userdata);
    return 0;
}

int kill_feed_open(KillFeed *feed, sd_event *event, KillHeard *heard, const void *userdata) {
    struct sockaddr_nl address = {AF_NETLINK, .nl_groups = CN_IDX_PROC};

    if (feed->source)
        return 0;
    auto_close int fd =
        socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_CONNECTOR);
    int r = fd < 0 ? -errno : pass_only_kills(fd);
    if (r >= 0)
        r = or_errno(bind(fd, (struct sockaddr *)&address, sizeof(address)));
    if (r >= 0)
        r = tell_kernel(fd, PROC_CN_MCAST_LISTEN);
    if (r < 0)
        return r;
    *feed = (KillFeed){.heard = heard, .userdata = userdata};
    return watch_input(event, take_fd(&fd), on_input, feed, &feed->source);
}

void kill_feed_close(KillFeed *feed) {
    /* Before Linux 6.6, the kernel would go on making events for nobody. */
    if (feed->source)
        (void)tell_kernel(sd_event_source_get_io_fd(feed->source), PROC_CN_MCAST_IGNORE);
    watch_end(&feed->source);
}
