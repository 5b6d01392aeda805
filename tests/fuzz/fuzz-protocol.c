/* Both directions of a zygote's socket. Requests mean the same however their bytes are cut up. */
#include "common/strv.h"
#include "common/text.h"
#include "tests/fuzz/fuzz.h"
#include "zygote/protocol/framer.h"
#include "zygote/protocol/request.h"

static uint64_t hash_request(uint64_t hash, const Framer *framer, Buffer *input) {
    AUTO_DONE(request_done) Request request = {0};
    Error error;

    if (framer->flaw)
        return text_hash(hash, framer->flaw);
    if (request_parse(&request, input->data, framer->size, &error) < 0)
        return text_hash(hash, error.text);
    STRV_FOREACH(argument, request.arguments)
        hash = text_hash(hash, argument);
    STRV_FOREACH(variable, request.environment)
        hash = text_hash(hash, variable);
    REQUIRE(request.n_extra_fds <= ARRAY_SIZE(request.extra_fd_numbers), "");
    return hash;
}

static uint64_t hash_stream(const uint8_t *data, size_t size, size_t piece) {
    AUTO_DONE(buffer_done) Buffer input = {0};
    uint64_t hash = TEXT_HASH_START;
    Framer framer = {0};
    Error error;

    for (size_t at = 0; at < size; at += piece) {
        REQUIRE(buffer_append(&input, data + at, MIN(piece, size - at)) >= 0, "out of memory");
        int r;
        while ((r = framer_scan(&framer, &input, &error)) > 0) {
            hash = hash_request(hash, &framer, &input);
            framer_next(&framer, &input);
        }
        if (r < 0)
            return text_hash(hash, error.text);
    }
    return hash;
}

static void read_records(const uint8_t *data, size_t size) {
    Buffer rest = {(char *)data, size, size};
    Record record;

    for (int length; (length = wire_parse_record(&rest, &record)) > 0;) {
        REQUIRE((size_t)length <= rest.size && record.text_size <= RECORD_TEXT_MAX, "");
        REQUIRE(record.text + record.text_size <= rest.data + length, "");
        rest = (Buffer){rest.data + length, rest.size - length, rest.size - length};
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    REQUIRE(hash_stream(data, size, size) == hash_stream(data, size, 1 + size % 3), "");
    read_records(data, size);
    return 0;
}
