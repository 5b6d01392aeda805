/* Whether the supervisor can make its sockets, and their users can reach them. */
#include <libgen.h>
#include <sys/stat.h>

#include "common/launch/accounts.h"
#include "common/paths.h"
#include "common/unix-socket.h"
#include "zygotectl/doctor/doctor.h"

#define ELSEWHERE "choose another --runtime-dir"

/* The path itself, or the closest directory above it that exists. */
static char *nearest_existing(const char *path) {
    auto_free char *copy = must(strdup(path));
    const char *at = copy;

    while (access(at, F_OK) < 0 && strchr(at + 1, '/'))
        at = dirname(copy);
    if (access(at, F_OK) < 0)
        at = path[0] == '/' ? "/" : ".";
    char *real = realpath(at, NULL);
    return real ? real : must(strdup(at));
}

static void check_writable(Doctor *doctor, const char *path) {
    struct stat node;

    if (stat(path, &node) == 0 && !S_ISDIR(node.st_mode))
        report_problem(&doctor->report, LEVEL_ERROR, say("%s is not a directory", path),
                       say("remove it, or " ELSEWHERE));
    else if (!doctor->is_image && access(path, W_OK | X_OK) < 0)
        report_problem(&doctor->report, LEVEL_ERROR,
                       say("cannot create sockets below %s: %s", path, strerror(errno)),
                       say("%s, or " ELSEWHERE,
                           errno == EROFS ? "mount a tmpfs there" : "run the supervisor as root"));
}

static void check_private(Doctor *doctor, const char *path) {
    struct stat node;

    if (stat(path, &node) == 0 && S_ISDIR(node.st_mode) && (node.st_mode & S_IWOTH))
        report_problem(&doctor->report, LEVEL_WARNING,
                       say("anybody can put a socket of their own in %s", path),
                       say("chmod o-w %s", path));
}

static bool may_search(const char *path, uid_t uid, gid_t gid) {
    struct stat node;

    if (uid == 0 || stat(path, &node) < 0 || !S_ISDIR(node.st_mode))
        return true;
    if (node.st_uid == uid)
        return node.st_mode & S_IXUSR;
    return node.st_mode & (node.st_gid == gid ? S_IXGRP : S_IXOTH);
}

static void check_reachable(Doctor *doctor, const char *directory, const char *user) {
    auto_free char *path = must(strdup(directory));
    uid_t uid;
    gid_t gid;

    if (!user || account_find_user(user, &uid, &gid, NULL) < 0)
        return;
    for (char *end; (end = strrchr(path, '/')); *end = '\0')
        if (!may_search(path, uid, gid))
            report_problem(
                &doctor->report, LEVEL_ERROR,
                say("user %s cannot reach its socket, for %s is closed to it", user, path),
                say("chmod o+x %s, or " ELSEWHERE, path));
}

static void check_length(Doctor *doctor, const char *directory, const char *name) {
    auto_free char *path = must(text_format("%s/%s", directory, name));
    struct sockaddr_un address;

    if (unix_socket_address(path, &address) < 0)
        report_problem(&doctor->report, LEVEL_ERROR,
                       say("%s is longer than the %zu bytes that a socket's path may have", path,
                           sizeof(address.sun_path) - 1),
                       say("shorten its name, or " ELSEWHERE));
}

void check_sockets(Doctor *doctor) {
    auto_free char *directory = must(text_format("%s/" RUNTIME_SOCKET_DIR, doctor->runtime_dir));
    auto_free char *existing = nearest_existing(directory);

    report_topic(&doctor->report, "sockets", NULL);
    check_writable(doctor, existing);
    check_private(doctor, doctor->runtime_dir);
    check_private(doctor, directory);
    SERVICE_FOREACH(service, doctor) {
        doctor->report.service = service->name;
        if (service->ready == READY_NOTIFY)
            check_reachable(doctor, existing, service->user);
        for (size_t i = 0; i < service->n_sockets; i++) {
            check_length(doctor, directory, service->sockets[i].name);
            check_reachable(doctor, existing, service->sockets[i].user);
        }
    }
    doctor->report.service = NULL;
    report_pass(&doctor->report, say("they can be made and reached in %s", directory));
}
