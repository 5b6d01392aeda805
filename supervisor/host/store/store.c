#include "supervisor/host/store/store.h"

#include "common/fs.h"
#include "common/text.h"
#include "supervisor/crash/directory.h"
#include "supervisor/host/base/watch.h"
#include "supervisor/host/process/tree.h"

#define WRITE_TIMEOUT (30 * USEC_PER_SEC)
#define RETRY_INTERVAL USEC_PER_MINUTE

typedef struct IdKey {
    char text[24];
} IdKey;

static IdKey key_of(const json_t *record) {
    IdKey key;
    snprintf(key.text, sizeof(key.text), "%ju", (uintmax_t)crash_number(record, "id"));
    return key;
}

static void take_over_note(CrashStore *store) {
    BootNote *last = &store->last_note;
    Error why;

    int r = boot_note_read(store->note_path, last, &why);
    if (r < 0 && r != -ENOENT)
        log_warning("cannot tell how the last boot ended: %s: %s", store->note_path, why.text);
    if (r >= 0 && text_equal(last->boot_id, store->note.boot_id))
        (void)text_replace(&store->note.boot_before, last->boot_before);
    else if (r >= 0)
        store->note.boot_before = boot_note_describe(last);
    store->waiting.has_note = store->is_due = true;
}

static bool batch_init(Batch *batch) {
    *batch = (Batch){json_object(), json_object()};
    return batch->changed && batch->evicted;
}

int crash_store_open(CrashStore *store, const char *state_directory, Error *error) {
    Error why;

    store->state_directory = strdup(state_directory);
    store->directory = text_format("%s/" CRASH_DIRECTORY, state_directory);
    store->note_path = text_format("%s/" BOOT_NOTE_FILE, state_directory);
    store->note.boot_id = strdup(boot_id().text);
    if (!store->state_directory || !store->directory || !store->note_path || !store->note.boot_id ||
        !batch_init(&store->waiting) || !batch_init(&store->being_written))
        return error_oom(error);

    if (crash_directory_read(store->directory, &store->records, &store->last_id, &why) < 0) {
        log_warning("earlier crash records are not shown: %s", why.text);
        /* No id that has been counted up to is this high, so none of them is overwritten. */
        store->last_id = usec_wall_clock() / USEC_PER_SEC;
        store->records = json_array();
    }
    store->ration = ration_new(store->records, usec_now(), usec_wall_clock());
    take_over_note(store);
    return store->records ? 0 : error_oom(error);
}

void crash_store_done(CrashStore *store) {
    watch_end(&store->retry);
    json_decref(store->records);
    json_decref(store->waiting.changed);
    json_decref(store->waiting.evicted);
    json_decref(store->being_written.changed);
    json_decref(store->being_written.evicted);
    boot_note_done(&store->note);
    boot_note_done(&store->last_note);
    free(store->state_directory);
    free(store->directory);
    free(store->note_path);
}

void crash_store_changed(CrashStore *store, json_t *record) {
    (void)json_object_set(store->waiting.changed, key_of(record).text, record);
    store->is_due = true;
}

/* The count goes to disk with the next write, and causes none. */
static void count_unrecorded(CrashStore *store, const json_t *record, json_t *last) {
    bool is_news = last ? crash_number(last, "unrecorded") == 0 : !store->has_warned;

    if (is_news)
        log_warning("crashes come too fast for a record each, so those of %s are only counted "
                    "for a while",
                    crash_text(record, "name"));
    store->n_unrecorded++;
    store->has_warned |= !last;
    if (!last)
        return;
    crash_set_number(last, "unrecorded", crash_number(last, "unrecorded") + 1);
    (void)json_object_set(store->waiting.changed, key_of(last).text, last);
}

static void evict_one(CrashStore *store) {
    size_t index = choose_victim(store->records);
    json_t *victim = json_array_get(store->records, index);
    IdKey key = key_of(victim);

    (void)json_object_del(store->waiting.changed, key.text);
    (void)json_object_del(store->being_written.changed, key.text);
    (void)json_object_set(store->waiting.evicted, key.text, json_object_get(victim, "id"));
    (void)json_array_remove(store->records, index);
}

bool crash_store_add(CrashStore *store, json_t *record, bool ends_loop) {
    Loop loop = loop_before(store->records, record);
    json_t *last = loop.last_alike;

    if ((!ration_grant(&store->ration, record, &loop, usec_now()) && !ends_loop) ||
        json_array_append(store->records, record) < 0) {
        count_unrecorded(store, record, last);
        return false;
    }
    crash_set_number(record, "id", ++store->last_id);
    crash_set_text(record, "boot_id", store->note.boot_id);
    if (loop.last)
        crash_set_number(record, "loop", loop.start);
    if (last) {
        uint64_t first = crash_number(last, "first");
        crash_set_number(record, "first", first > 0 ? first : crash_number(last, "id"));
        crash_set_number(record, "repeat",
                         crash_number(last, "repeat") + crash_number(last, "unrecorded") + 1);
    }
    store->has_warned = false;
    crash_store_changed(store, record);
    while (json_array_size(store->records) > RECORDS_MAX)
        evict_one(store);
    return true;
}

json_t *crash_store_find(const CrashStore *store, uint64_t id) {
    for (size_t i = json_array_size(store->records); id > 0 && i-- > 0;)
        if (crash_number(json_array_get(store->records, i), "id") == id)
            return json_array_get(store->records, i);
    return NULL;
}

bool crash_store_has_saved(const CrashStore *store, const json_t *record) {
    IdKey key = key_of(record);
    bool may_wait = !store->is_due && !store->is_failing;

    return !json_object_get(store->being_written.changed, key.text) &&
           (may_wait || !json_object_get(store->waiting.changed, key.text));
}

void crash_store_note_reboot(CrashStore *store, const char *service, const char *reason,
                             uint64_t crash) {
    (void)text_replace(&store->note.reboot_for, service);
    (void)text_replace(&store->note.reboot_reason, reason);
    store->note.crash = crash;
    store->waiting.has_note = store->is_due = true;
}

void crash_store_note_stop(CrashStore *store, const char *reason) {
    (void)text_replace(&store->note.reason, reason);
    store->note.stopped = true;
    store->waiting.has_note = store->is_due = true;
}

static int write_records(const CrashStore *store, const Batch *batch, Error *error) {
    const char *key;
    json_t *value;

    int r = crash_directory_prepare(store->directory, error);
    json_object_foreach(batch->changed, key, value)
        if (r >= 0)
            r = crash_directory_write(store->directory, value, error);
    /* Only now, so that a full disk costs no record that it holds. */
    json_object_foreach(batch->evicted, key, value)
        if (r >= 0)
            crash_directory_remove(store->directory, (uint64_t)json_integer_value(value));
    return r;
}

static int write_batch(void *userdata, const void *argument, Error *error) {
    const CrashStore *store = userdata;
    const Batch *batch = &store->being_written;

    int r = directory_make(store->state_directory, 0755);
    if (r < 0)
        return error_errno(error, r, "cannot create %s", store->state_directory);
    r = write_records(store, batch, error);
    /* The note is small, and may fit where a record did not. */
    int noted = batch->has_note ? boot_note_write(store->note_path, &store->note, error) : 0;
    return MIN(r, noted);
}

static int on_retry(sd_event_source *source, usec_t time, void *userdata) {
    ((CrashStore *)userdata)->is_due = true;
    return 0;
}

static void move_batch(Batch *from, Batch *to) {
    (void)json_object_update(to->changed, from->changed);
    (void)json_object_update(to->evicted, from->evicted);
    to->has_note |= from->has_note;
}

static void clear_batch(Batch *batch) {
    (void)json_object_clear(batch->changed);
    (void)json_object_clear(batch->evicted);
    batch->has_note = false;
}

static void on_written(void *userdata, uint64_t id, const char *failure) {
    CrashStore *store = userdata;

    if (failure) {
        if (!store->is_failing)
            log_error("crash records are kept only in memory for now: %s", failure);
        error_format(&store->failure, 0, "%s", failure);
        move_batch(&store->being_written, &store->waiting);
    } else if (store->is_failing)
        log_info("crash records are on disk again");
    clear_batch(&store->being_written);
    store->is_writing = false;
    store->is_failing = failure != NULL;
    (void)watch_time(store->jobs->table->event,
                     failure ? usec_now() + RETRY_INTERVAL : USEC_INFINITY, on_retry, store,
                     &store->retry);
    store->settled(store->userdata);
}

void crash_store_flush(CrashStore *store) {
    if (!store->is_due || store->is_writing)
        return;
    move_batch(&store->waiting, &store->being_written);
    clear_batch(&store->waiting);
    store->is_due = false;
    store->is_writing = true;
    job_start(store->jobs, &(JobRequest){"records", write_batch, NULL, WRITE_TIMEOUT, on_written,
                                         store, .is_solitary = true});
}

bool crash_store_is_busy(const CrashStore *store) {
    return store->is_due || store->is_writing;
}
