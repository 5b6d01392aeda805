#include "supervisor/host/log/history.h"

#include "common/strv.h"
#include "common/text.h"

#define BOOT_RECORDS_MAX 4096
#define RECENT_RECORDS_MAX 2048

static void record_done(Record *record) {
    free(record->service);
    free(record->text);
    strv_free(record->members);
    strv_free(record->because_of);
    strv_free(record->chains);
}

static void record_free(Record *record) {
    record_done(record);
    free(record);
}

const Record *history_add(History *history, Record record) {
    Record *kept = malloc(sizeof(*kept));

    record.sequence = ++history->last_sequence;
    if (!kept || vector_append(&history->records, kept) < 0) {
        record_done(&record);
        free(kept);
        return NULL;
    }
    *kept = record;

    if (!history->boot_is_over)
        history->n_of_boot++;
    history->boot_is_over |=
        text_equal(record.kind, "booted") || history->n_of_boot == BOOT_RECORDS_MAX;
    if (history->records.count - history->n_of_boot > RECENT_RECORDS_MAX) {
        Record *oldest = history->records.items[history->n_of_boot];
        vector_remove(&history->records, oldest);
        record_free(oldest);
    }
    return kept;
}

void history_done(History *history) {
    VECTOR_FOREACH(Record, record, &history->records)
        record_free(record);
    vector_done(&history->records);
}
