/* Each expectation is what systemd 252 makes of the same bytes. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <sys/mman.h>

#include <cmocka.h>

#include "common/fs.h"
#include "common/text.h"
#include "supervisor/host/systemd/environment-file.h"

#define BYTES(literal) literal, sizeof(literal) - 1

/* The variables with bars between them, and then the error from its line number on. */
static void assert_gives(const char *bytes, size_t size, const char *expected) {
    AUTO_DONE(strv_builder_done) StrvBuilder environment = {0};
    auto_close int fd = memfd_create("environment", MFD_CLOEXEC);
    auto_free char *path = text_format("/proc/self/fd/%d", fd);
    Error error;

    assert_int_equal(fd_write_all(fd, bytes, size), 0);
    if (environment_file_read(path, &environment, &error) < 0)
        strv_add(&environment, text_after(error.text, path));
    auto_free char *found = strv_join(environment.items, "|");
    assert_string_equal(found, expected);
}

static void values_are_unquoted(void **state) {
    assert_gives(BYTES(" A = two  words \nB='$a \\' \"c\\\"\\d\"\n"), "A=two  words|B=$a \\c\"\\d");
    assert_gives(BYTES("A=x\\\ny\\ \nB=\"one\ntwo\"\nC=1 # kept\nD=\\"),
                 "A=xy |B=one\ntwo|C=1 # kept|D=");
    assert_gives(BYTES("A=1\r\nB=\"2\r\n\"\r\nC=3\\\r\nD=4"), "A=1|B=2\r\n|C=3|D=4");
}

static void what_is_no_name_is_passed_over(void **state) {
    assert_gives(BYTES("export A=1\nB C=2\n1D=3\nE-F=4\n=5\nG\nH=6\n"), "H=6");
    assert_gives(BYTES("\xef\xbb\xbf"
                       "A=1\nB=2\n"),
                 "B=2");
}

static void only_comments_may_be_in_another_encoding(void **state) {
    assert_gives(BYTES("# Andr\xe9\n; A=\xe9\nB=1\n"), "B=1");
    assert_gives(BYTES("A=1\nB=\xe9\n"),
                 ":2: byte 0xe9 is not valid UTF-8; save the file as UTF-8");
    assert_gives(BYTES("A\0=\0"), ":1: a NUL byte; save the file as UTF-8");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_are_unquoted),
        cmocka_unit_test(what_is_no_name_is_passed_over),
        cmocka_unit_test(only_comments_may_be_in_another_encoding),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
