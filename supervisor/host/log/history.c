#include "supervisor/host/log/history.h"

#include "common/strv.h"
#include "common/text.h"

#define BOOT_RECORDS_MAX 4096

static const size_t recent_max[N_RANKS] = {
    [RANK_NOTABLE] = 2048, [RANK_APP] = 1024, [RANK_ROUTINE] = 128};

static void record_done(Record *record) {
    free(record->service);
    free(record->text);
    free(record->app);
    strv_free(record->members);
    strv_free(record->because_of);
    strv_free(record->chains);
}

static void record_free(Record *record) {
    record_done(record);
    free(record);
}

static void forget_oldest(History *history, Rank rank) {
    for (size_t i = history->n_of_boot; i < history->records.count; i++) {
        Record *record = history->records.items[i];
        if (record->rank != rank)
            continue;
        vector_remove(&history->records, record);
        record_free(record);
        history->n_recent[rank]--;
        return;
    }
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
    else if (++history->n_recent[record.rank] > recent_max[record.rank])
        forget_oldest(history, record.rank);
    history->boot_is_over |=
        text_equal(record.kind, "booted") || history->n_of_boot == BOOT_RECORDS_MAX;
    return kept;
}

void history_done(History *history) {
    VECTOR_FOREACH(Record, record, &history->records)
        record_free(record);
    vector_done(&history->records);
}
