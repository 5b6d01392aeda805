/* A class file on an app's class path, and a VM's thread dump on its way into a backtrace. */
#include <sys/mman.h>
#include <unistd.h>

#include "common/fs.h"
#include "common/text.h"
#include "tests/fuzz/fuzz.h"
#include "tracer/java-dump.h"
#include "tracer/report.h"
#include "zygote/runtimes/java/class-file.h"

/* Before anything else can take that number. */
__attribute__((constructor)) static void open_report(void) {
    REQUIRE(dup2(memfd_create("report", 0), TRACE_FD_REPORT) >= 0, "");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    auto_free char *dump = strndup((const char *)data, size);
    auto_free char *report = NULL;
    size_t report_size = 0;

    (void)class_file_reconfigures_jdk(data, size);

    REQUIRE(ftruncate(TRACE_FD_REPORT, 0) == 0 && lseek(TRACE_FD_REPORT, 0, SEEK_SET) == 0, "");
    java_dump_report(dump);
    REQUIRE(lseek(TRACE_FD_REPORT, 0, SEEK_SET) == 0, "");
    REQUIRE(fd_read_all(TRACE_FD_REPORT, ROOM_FOR_STACKS, &report, &report_size) >= 0, "too long");
    for (char *rest = report, *line; (line = strsep(&rest, "\n")) && rest;)
        REQUIRE(text_after(line, TRACE_LINE) && !strpbrk(line, "\x1b\r"), line);
    return 0;
}
