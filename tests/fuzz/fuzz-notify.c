/* What a service sends to its NOTIFY_SOCKET. */
#include "supervisor/host/notify/message.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    auto_free char *text = strndup((const char *)data, MIN(size, NOTIFY_SIZE_MAX));
    REQUIRE(text, "out of memory");

    NotifyMessage message = notify_message_parse(text);
    REQUIRE(message.main_pid >= 0, "");
    REQUIRE(!message.status || !strchr(message.status, '\n'), message.status);
    return 0;
}
