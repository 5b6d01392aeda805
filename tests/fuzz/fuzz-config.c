/* The configuration. Form feeds cut the input into the files below, so that they can interact. */
#include <sys/stat.h>

#include "common/fs.h"
#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/loader/load.h"
#include "tests/fuzz/fuzz.h"

static const char *const names[] = {"a.yaml", "a.yaml.d/1.yaml", "b.yaml", "a.prop"};

static char *directory;
static int directory_fd;
static int fds[ARRAY_SIZE(names)];

/* Every import passes access(). The linker sends it here, to keep inputs to their own files. */
int __real_access(const char *path, int mode);
int __wrap_access(const char *path, int mode);
int __wrap_access(const char *path, int mode) {
    if (text_after(path, directory) && !strstr(path, ".."))
        return __real_access(path, mode);
    errno = ENOENT;
    return -1;
}

static void remove_files(void) {
    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        (void)unlinkat(directory_fd, names[i], 0);
    (void)unlinkat(directory_fd, "a.yaml.d", AT_REMOVEDIR);
    (void)rmdir(directory);
}

static void make_files(void) {
    directory = text_format("%s/zygote-fuzz-XXXXXX", text_or(getenv("TMPDIR"), "/tmp"));
    REQUIRE(directory && mkdtemp(directory), strerror(errno));
    directory_fd = open(directory, O_PATH | O_CLOEXEC);
    REQUIRE(mkdirat(directory_fd, "a.yaml.d", 0700) == 0, strerror(errno));
    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        fds[i] = openat(directory_fd, names[i], O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    atexit(remove_files);
}

static void fill_files(const uint8_t *data, size_t size) {
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        const uint8_t *cut = memchr(data, '\f', size);
        size_t length = cut ? (size_t)(cut - data) : size;
        REQUIRE(pwrite(fds[i], data, length, 0) == (ssize_t)length, strerror(errno));
        REQUIRE(ftruncate(fds[i], length) == 0, strerror(errno));
        data += length + !!cut;
        size -= length + !!cut;
    }
}

/* What the policy and the host rely on without looking. */
static void check_service(const Config *config, const ServiceConfig *service) {
    REQUIRE(config_find_service(config, service->name) == service, service->name);
    REQUIRE(service->zygote ? service->n_sockets > 0
                            : service->unit || strv_length(service->command) > 0,
            service->name);
    REQUIRE(!service->forked_by || service->forked_by->zygote, service->name);
    for (size_t i = 0; i < service->after.count; i++)
        REQUIRE(service->after.items[i]->rank < service->rank, service->name);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    AUTO(config_unref) Config *config = NULL;
    Error error = {""};

    if (!directory)
        make_files();
    fill_files(data, size);
    auto_free char *path = text_format("%s/%s", directory, names[0]);
    if (config_load(path, NULL, &config, &error) < 0) {
        REQUIRE(text_after(error.text, directory), error.text);
        return 0;
    }
    for (size_t i = 0; i < config->services.count; i++)
        check_service(config, config->services.items[i]);
    return 0;
}
