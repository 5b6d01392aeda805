/* A crash record or a boot note as it is found on disk, and any text on its way into a record. */
#include "common/text.h"
#include "supervisor/host/store/boot-note.h"
#include "supervisor/host/store/bounds.h"
#include "tests/fuzz/fuzz.h"

#define TEXT_SIZE_MAX ((size_t)64)

static void require_that_it_reads_back(const json_t *record) {
    AUTO(json_decref) json_t *again = NULL;
    auto_free char *text = crash_format(record);
    Error error = {""};

    REQUIRE(text && crash_parse(text, strlen(text), &again, &error) >= 0, error.text);
    REQUIRE(json_equal(record, again), text);
    REQUIRE(!strpbrk(crash_text(record, "name"), "\x1b\r\n"), text);
}

static void use_as_the_store_does(json_t *record) {
    AUTO(json_decref) json_t *records = json_pack("[O, O]", record, record);
    Ration ration = ration_new(records, 0, USEC_PER_DAY);

    Loop loop = loop_before(records, record);
    (void)ration_grant(&ration, record, &loop, 1);
    REQUIRE(choose_victim(records) == 0, "");
}

/* "kind" has little room, so short text is cut there too. */
static void fill_a_record_with(const char *text) {
    AUTO(json_decref)
    json_t *record = json_pack("{s:i, s:i, s:i, s:s, s:s}", "version", 1, "id", 1, "time", 1,
                               "reason", "", "role", "");

    crash_set_text(record, "name", text);
    crash_set_text(record, "kind", text);
    crash_add_line(record, "notes", text);
    crash_add_member(record, text, "");
    require_that_it_reads_back(record);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    AUTO_DONE(boot_note_done) BootNote note = {0};
    AUTO(json_decref) json_t *record = NULL;
    auto_free char *text = strndup((const char *)data, MIN(size, TEXT_SIZE_MAX));

    if (crash_parse((const char *)data, size, &record, NULL) >= 0) {
        require_that_it_reads_back(record);
        use_as_the_store_does(record);
    } else
        fill_a_record_with(text);

    if (boot_note_parse((const char *)data, size, &note, NULL) >= 0) {
        auto_free char *words = boot_note_describe(&note);
        auto_free char *escaped = text_escape(words);
        REQUIRE(text_equal(words, escaped), escaped);
    }
    return 0;
}
