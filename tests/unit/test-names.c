#include <sched.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <sys/capability.h>

#include <cmocka.h>

#include "common/launch/accounts.h"
#include "common/launch/profile-names.h"
#include "common/launch/profile.h"

#define ASSERT_PARSES(type, parse, text, expected) \
    do {                                           \
        type value;                                \
        assert_int_equal(parse(text, &value), 0);  \
        assert_int_equal(value, expected);         \
    } while (0)

static void capabilities(void **state) {
    static const char *const nonsense[] = {"",           "cap_",  "kil", "killer",
                                           "kill,chown", "kill ", "64"};
    unsigned bit;

    ASSERT_PARSES(unsigned, parse_capability, "CAP_KILL", CAP_KILL);
    ASSERT_PARSES(unsigned, parse_capability, "kill", CAP_KILL);
    ASSERT_PARSES(unsigned, parse_capability, "BLOCK_SUSPEND", CAP_BLOCK_SUSPEND);
    for (size_t i = 0; i < ARRAY_SIZE(nonsense); i++)
        assert_int_equal(parse_capability(nonsense[i], &bit), -EINVAL);
    assert_string_equal(capabilities_format(1 << CAP_KILL | 1 << CAP_SYS_NICE).text,
                        "CAP_KILL, CAP_SYS_NICE");
}

static void limits_and_priorities(void **state) {
    int resource;

    ASSERT_PARSES(int, parse_resource, "RLIMIT_NOFILE", RLIMIT_NOFILE);
    ASSERT_PARSES(int, parse_resource, "RLIM_RTPRIO", RLIMIT_RTPRIO);
    ASSERT_PARSES(int, parse_resource, "13", RLIMIT_NICE);
    for (int i = 0; i < RLIM_NLIMITS; i++)
        ASSERT_PARSES(int, parse_resource, resource_name(i), i);
    assert_int_equal(parse_resource("16", &resource), -EINVAL);
    ASSERT_PARSES(uint64_t, parse_limit, "64K", 65536);
    ASSERT_PARSES(uint64_t, parse_limit, "unlimited", LIMIT_INFINITY);
    ASSERT_PARSES(int, parse_io_class, "rt", 1);
    ASSERT_PARSES(int, parse_io_class, "best-effort", 2);
    ASSERT_PARSES(int, parse_scheduling_policy, "SCHED_BATCH", SCHED_BATCH);
}

static void accounts(void **state) {
    uid_t uid;
    gid_t gid;
    Error error;

    assert_int_equal(account_find_user("root", &uid, &gid, NULL), 0);
    assert_true(uid == 0 && gid == 0);
    assert_int_equal(account_find_user("3000080000", &uid, &gid, NULL), 0);
    assert_true(uid == 3000080000U && gid == 3000080000U);
    assert_int_equal(account_find_user("4294967295", &uid, &gid, NULL), -ERANGE);
    assert_int_equal(account_find_user("-1", &uid, &gid, NULL), -ESRCH);
    assert_int_equal(account_find_group("no-such-group", &gid, &error), -ESRCH);
    assert_non_null(strstr(error.text, "groupadd"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(capabilities),
        cmocka_unit_test(limits_and_priorities),
        cmocka_unit_test(accounts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
