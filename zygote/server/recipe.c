/* Words are only ever borrowed, or put in a Buffer: a copy on the heap would reach every app. */
#include "zygote/server/recipe.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "zygote/preload/runtimes.h"
#include "zygote/protocol/request.h"

#define WORDS_SIZE_MAX ((size_t)64 * 1024)

/* These concern the client or the supervisor, and not the process. */
static char *const client_options[] = {WIRE_EXTENDED, "--tied", "--report-way", "--dry-run", NULL};
static const char *const fields_of_one_run[] = {"id=", "mark=", "cgroup=", "fd-"};

static int add_word(Recipe *recipe, const char *word) {
    size_t size = strlen(word) + 1;
    return recipe->words.size + size > WORDS_SIZE_MAX ? -E2BIG
                                                      : buffer_append(&recipe->words, word, size);
}

/* It asks no file server, which could keep the zygote waiting. */
static int describe(int fd, struct statx *ret) {
    return or_errno(statx(fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC,
                          STATX_TYPE | STATX_INO | STATX_MNT_ID, ret));
}

static int take_directory(Recipe *recipe, int fd) {
    struct statx file;

    int r = describe(fd, &file);
    if (r < 0)
        return r;
    if (recipe->directory_fd >= 0 || !S_ISDIR(file.stx_mode))
        return -ENOTDIR;
    recipe->directory_id[0] = makedev(file.stx_dev_major, file.stx_dev_minor);
    recipe->directory_id[1] = file.stx_ino;
    recipe->directory_id[2] = file.stx_mask & STATX_MNT_ID ? file.stx_mnt_id : 0;
    recipe->directory_fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    return or_errno(recipe->directory_fd);
}

static int take_descriptors(Recipe *recipe, const Order *order, const Request *request) {
    struct statx file;
    int r = 0;

    for (size_t n = 0; order->n_fds >= WIRE_STDIO_FDS && n < WIRE_STDIO_FDS; n++)
        recipe->order.is_terminal[n] =
            describe(order->fds[n], &file) >= 0 && S_ISCHR(file.stx_mode) && isatty(order->fds[n]);
    for (size_t i = 0; r >= 0 && i < request->n_extra_fds; i++)
        if (request->extra_fd_numbers[i] == FD_NUMBER_DIRECTORY)
            r = take_directory(recipe, order->fds[WIRE_STDIO_FDS + i]);
    return r;
}

static int take_app(Recipe *recipe, const Order *order, const RuntimeSpares *runtime) {
    AUTO_DONE(request_done) Request request = {};

    int r = request_parse(&request, order->data, order->size, NULL);
    if (r < 0 || request.wrapper || request.starts_child_zygote || !is_java_target(request.argv[0]))
        return MIN(r, 0);
    recipe->is_dry_run = request.is_dry_run;

    for (char **option = request.arguments; r >= 0 && option < request.argv; option++) {
        const char *variable = text_after(*option, "--env=");
        if (variable ? runtime->reads_variable(variable) : !strv_contains(client_options, *option))
            r = add_word(recipe, *option);
    }
    for (size_t i = 0, count = runtime->count_leading(request.argv); r >= 0 && i < count; i++)
        r = add_word(recipe, request.argv[i]);
    if (r >= 0)
        r = take_descriptors(recipe, order, &request);
    return r < 0 ? r : 1;
}

static bool is_lasting_field(const char *field, const RuntimeSpares *runtime) {
    const char *variable = text_after(field, "environment=");

    if (variable)
        return runtime->reads_variable(variable);
    return text_after(field, "fd-count=") ||
           !text_starts_with_any(field, fields_of_one_run, ARRAY_SIZE(fields_of_one_run));
}

static int take_service(Recipe *recipe, const Order *order, const RuntimeSpares *runtime) {
    const char *end = order->data + order->size;
    size_t n_fields = 0;
    size_t n_words = 0;

    for (const char *field = order->data; field < end; field += strlen(field) + 1)
        n_fields++;
    auto_free char **argv = calloc(n_fields + 1, sizeof(*argv));
    if (!argv)
        return -ENOMEM;
    for (const char *field = order->data; field < end; field += strlen(field) + 1)
        if (text_after(field, "argument="))
            argv[n_words++] = (char *)text_after(field, "argument=");
    if (!argv[0] || !is_java_target(argv[0]))
        return 0;

    int r = 0;
    size_t n_leading = runtime->count_leading(argv);
    n_words = 0;
    for (const char *field = order->data; r >= 0 && field < end; field += strlen(field) + 1)
        if (text_after(field, "argument=") ? n_words++ < n_leading
                                           : is_lasting_field(field, runtime))
            r = add_word(recipe, field);
    if (r >= 0)
        r = add_word(recipe, "mark=0");
    return r < 0 ? r : 1;
}

int recipe_init(Recipe *recipe, const Order *order, const RuntimeSpares *runtime) {
    *recipe = (Recipe){
        .order = {.kind = order->kind,
                  .requester = order->requester,
                  .uid = order->uid,
                  .gid = order->gid,
                  .n_groups = order->n_groups,
                  .attributes = order->attributes,
                  .cpus = order->cpus,
                  .may_choose_label = order->may_choose_label},
        .directory_fd = -1,
        .label_mode = label_mode(),
    };
    int r = buffer_append(&recipe->groups, order->groups, order->n_groups * sizeof(gid_t));
    if (r < 0 || order->kind == ORDER_SYSTEM_SERVER)
        return r;
    return (order->kind == ORDER_APP ? take_app : take_service)(recipe, order, runtime);
}

void recipe_done(Recipe *recipe) {
    buffer_done(&recipe->groups);
    buffer_done(&recipe->words);
    close_fd(&recipe->directory_fd);
}

static bool buffers_equal(const Buffer *a, const Buffer *b) {
    return a->size == b->size && (a->size == 0 || memcmp(a->data, b->data, a->size) == 0);
}

static bool orders_equal(const Order *a, const Order *b) {
    return a->kind == b->kind && a->requester == b->requester && a->uid == b->uid &&
           a->gid == b->gid && a->may_choose_label == b->may_choose_label &&
           attributes_equal(&a->attributes, &b->attributes) && CPU_EQUAL(&a->cpus, &b->cpus) &&
           memcmp(a->is_terminal, b->is_terminal, sizeof(a->is_terminal)) == 0;
}

bool recipe_equal(const Recipe *a, const Recipe *b) {
    return orders_equal(&a->order, &b->order) && buffers_equal(&a->groups, &b->groups) &&
           buffers_equal(&a->words, &b->words) && a->label_mode == b->label_mode &&
           memcmp(a->directory_id, b->directory_id, sizeof(a->directory_id)) == 0;
}

Order recipe_order(const Recipe *recipe) {
    Order order = recipe->order;

    order.groups = (const gid_t *)recipe->groups.data;
    order.data = recipe->words.data;
    order.size = recipe->words.size;
    order.fds = &recipe->directory_fd;
    order.n_fds = recipe->directory_fd >= 0;
    return order;
}

void recipe_wipe(Recipe *recipe) {
    buffer_consume(&recipe->words, recipe->words.size);
}
