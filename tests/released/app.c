/* Preloaded, and then run by client.c. It says on descriptor 7 what it was given. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zygote-app.h>

static int n_hooks_run;

void zygote_hook_post_fork_child(void) {
    n_hooks_run++;
}

void zygote_hook_post_specialize(void) {
    n_hooks_run++;
}

int main(int argc, char **argv) {
    const void *resource = "";
    char name[16] = "", directory[16] = "";
    size_t size = 0;
    gid_t group = 0;

    if (argc != 2 || prctl(PR_GET_NAME, name) < 0 || getgroups(1, &group) != 1 ||
        !getcwd(directory, sizeof(directory)) || zygote_app_resource("text", &resource, &size) < 0)
        return 1;
    dprintf(7, "%s %s %u %u %u %s %s %03o %.*s %d", name, argv[1], getuid(), getgid(), group,
            getenv("WORD"), directory, umask(0), (int)size, (const char *)resource, n_hooks_run);
    return 42;
}
