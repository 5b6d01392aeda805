#include "supervisor/host/notify/upward.h"

#include <systemd/sd-daemon.h>

#include "common/text.h"
#include "common/unix-socket.h"
#include "supervisor/host/base/watch.h"

#define RETRY_INTERVAL (100 * USEC_PER_MSEC)
#define FEEDS_PER_TIMEOUT 3

static void format(const Upward *upward, Announcement announcement, char *text, size_t size) {
    static const char *const fixed[] = {
        [ANNOUNCE_READY] = "READY=1",
        [ANNOUNCE_ALIVE] = "WATCHDOG=1",
    };

    if (announcement == ANNOUNCE_STATUS)
        snprintf(text, size, "STATUS=%s", upward->status);
    else if (announcement == ANNOUNCE_STOPPING)
        snprintf(text, size, "STOPPING=1\nEXTEND_TIMEOUT_USEC=%ju",
                 (uintmax_t)upward->time_to_stop);
    else if (announcement == ANNOUNCE_RELOADING)
        snprintf(text, size, "RELOADING=1\nMONOTONIC_USEC=%ju", (uintmax_t)usec_now());
    else
        snprintf(text, size, "%s", fixed[announcement]);
}

/* By address each time, since the manager makes a new socket when it is executed again. */
static int send_to_manager(const Upward *upward, Announcement announcement) {
    char text[sizeof(upward->status) + 16];
    struct sockaddr_un address;

    int length = unix_socket_address(text_or(getenv("NOTIFY_SOCKET"), ""), &address);
    if (length < 0)
        return length;
    format(upward, announcement, text, sizeof(text));
    return or_errno(sendto(upward->manager_fd, text, strlen(text), MSG_DONTWAIT | MSG_NOSIGNAL,
                           (struct sockaddr *)&address, (socklen_t)length));
}

static int pay_what_is_owed(sd_event_source *source, usec_t time, void *userdata) {
    Upward *upward = userdata;

    for (Announcement each = 0; each < N_ANNOUNCEMENTS; each++) {
        if (upward->owed[each] && send_to_manager(upward, each) == -EAGAIN) {
            (void)watch_time(upward->event, usec_now() + RETRY_INTERVAL, pay_what_is_owed, upward,
                             &upward->retry);
            break;
        }
        upward->owed[each] = false;
    }
    return 0;
}

void upward_announce(Upward *upward, Announcement announcement) {
    if (upward->manager_fd < 0)
        return;
    upward->owed[announcement] = true;
    pay_what_is_owed(NULL, 0, upward);
}

void upward_set_status(Upward *upward, const char *text) {
    if (text_equal(text, upward->status))
        return;
    snprintf(upward->status, sizeof(upward->status), "%s", text);
    upward_announce(upward, ANNOUNCE_STATUS);
}

static int feed_manager(sd_event_source *source, usec_t time, void *userdata) {
    Upward *upward = userdata;

    upward_announce(upward, ANNOUNCE_ALIVE);
    return watch_time(upward->event, usec_add(usec_now(), upward->manager_interval), feed_manager,
                      upward, &upward->manager_timer);
}

int upward_open(Upward *upward, sd_event *event, Error *error) {
    usec_t timeout;

    upward->event = event;
    if (text_is_empty(getenv("NOTIFY_SOCKET")))
        return 0;
    upward->manager_fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (upward->manager_fd < 0)
        return error_errno(error, errno, "cannot create a socket for notifications");
    if (sd_watchdog_enabled(false, &timeout) <= 0)
        return 0;
    upward->manager_interval = timeout / FEEDS_PER_TIMEOUT;
    return feed_manager(NULL, 0, upward) < 0 ? error_oom(error) : 0;
}

void upward_close(Upward *upward) {
    close_fd(&upward->manager_fd);
    watch_end(&upward->retry);
    watch_end(&upward->manager_timer);
}
