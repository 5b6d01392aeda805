#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "common/text.h"
#include "zygote/seapp/seapp.h"

static Error outcome;

/* The label, or the error. */
static const char *look_up(const char *text, SeappQuery query) {
    AUTO_DONE(text_file_done) TextFile file = {0};
    AUTO(seapp_free) Seapp *seapp = NULL;
    auto_free char *label = NULL;

    if (text_file_decode("f", text, strlen(text), &file, &outcome) == 0 &&
        seapp_parse(&file, &seapp, &outcome) == 0 &&
        seapp_lookup(seapp, &query, "u:r:zygote:s0-s0:c0.c1023", &label, &outcome) == 0)
        snprintf(outcome.text, sizeof(outcome.text), "%s", label);
    return outcome.text;
}

static bool selects(const char *selectors, SeappQuery query) {
    auto_free char *text = text_format("%s domain=d level=s0", selectors);
    const char *result = look_up(text, query);
    assert_true(text_equal(result, "u:r:d:s0") || text_after(result, "f gives no domain"));
    return text_equal(result, "u:r:d:s0");
}

static void precedence_ignores_the_order_of_lines(void **state) {
    static const char *const strongest_first[] = {
        "isEphemeralApp=false",
        "isAutoPlayApp=false",
        "isV2App=false",
        "isOwner=true",
        "user=_app",
        "user=_ap*",
        "user=_*",
        "seinfo=platform",
        "name=com.example.app",
        "name=com.example.*",
        "name=com.*",
        "isPrivApp=true",
        "minTargetSdkVersion=30",
        "minTargetSdkVersion=28",
        "",
    };
    SeappQuery query = {10057, false, "platform:privapp:targetSdkVersion=30", "com.example.app"};

    for (size_t i = 0; i < ARRAY_SIZE(strongest_first); i++)
        for (size_t j = 0; j < ARRAY_SIZE(strongest_first); j++) {
            if (i == j)
                continue;
            auto_free char *text = text_format("%s domain=first level=s0\n%s domain=last level=s0",
                                               strongest_first[i], strongest_first[j]);
            assert_string_equal(look_up(text, query), i < j ? "u:r:first:s0" : "u:r:last:s0");
        }
}

static void absent_flags_mean_false_or_any(void **state) {
    assert_true(selects("", (SeappQuery){10000, false, "x:privapp:ephemeralapp:complete"}));
    assert_false(selects("", (SeappQuery){1000, true}));
    assert_true(selects("isSystemServer=true", (SeappQuery){1000, true}));
    assert_false(selects("isSystemServer=true", (SeappQuery){1000, false, "x:isSystemServer"}));
    assert_false(selects("", (SeappQuery){10000, false, "x:fromRunAs"}));
    assert_false(selects("", (SeappQuery){10000, false, "x:isolatedComputeApp"}));
    assert_true(selects("isSdkSandboxNext=true", (SeappQuery){20000, false, "x:isSdkSandboxNext"}));
    assert_false(selects("isPrivApp=true", (SeappQuery){10000, false, "privapp"}));
    assert_false(selects("isPrivApp=false", (SeappQuery){10000, false, "x:privapp"}));
}

static void selectors_match(void **state) {
    assert_true(selects("USER=Root SeInfo=A name=B*", (SeappQuery){0, false, "a:complete", "bc"}));
    assert_true(selects("user=root", (SeappQuery){1000000}));
    assert_true(selects("user=_app", (SeappQuery){1019999}));
    assert_true(selects("user=_sdksandbox", (SeappQuery){89999}));
    assert_true(selects("user=_isolated", (SeappQuery){90000}));
    assert_false(selects("user=_app", (SeappQuery){9999}));
    assert_false(selects("name=*", (SeappQuery){10000}));
    assert_false(selects("name=b", (SeappQuery){10000, false, NULL, "bc"}));
    assert_false(selects("seinfo=a*", (SeappQuery){10000, false, "ab"}));
    assert_false(selects("minTargetSdkVersion=2", (SeappQuery){0, false, ":targetSdkVersion=1"}));
}

static void selectors_of_android_7_to_9(void **state) {
    assert_true(selects("", (SeappQuery){110000, false, "x:autoplayapp:v2"}));
    assert_true(selects("isAutoPlayApp=true", (SeappQuery){10000, false, "x:autoplayapp"}));
    assert_false(selects("isAutoPlayApp=true", (SeappQuery){10000, false, "x:v2"}));
    assert_true(selects("isV2App=true", (SeappQuery){10000, false, "x:v2"}));
    assert_false(selects("isV2App=true", (SeappQuery){10000, false, "x"}));
    assert_true(selects("isOwner=true", (SeappQuery){99999}));
    assert_true(selects("isOwner=false", (SeappQuery){110000}));
    assert_false(selects("isOwner=true", (SeappQuery){110000}));
    assert_string_equal(look_up("path=a domain=a\npath=b* domain=b\npath=c domain=c\n"
                                "domain=d level=s0",
                                (SeappQuery){10000}),
                        "u:r:d:s0");
}

static void categories_come_from_the_uid(void **state) {
    assert_string_equal(look_up("domain=d levelFrom=all", (SeappQuery){10057}),
                        "u:r:d:s0:c57,c256,c512,c768");
    assert_string_equal(look_up("domain=d levelFrom=user level=s1", (SeappQuery){25810057}),
                        "u:r:d:s0:c514,c769");
    assert_string_equal(look_up("domain=d levelFromUid=true", (SeappQuery){90300}),
                        "u:r:d:s0:c44,c257");
    assert_string_equal(look_up("domain=d", (SeappQuery){10057}), "u:r:d:s0-s0:c0.c1023");
}

static void lines_without_a_domain_are_passed_over(void **state) {
    assert_string_equal(look_up("neverallow user=((?!x).)* domain=y\r\n"
                                "user=_app type=data # a comment\r\n"
                                "domain=d level=s0",
                                (SeappQuery){10000}),
                        "u:r:d:s0");
}

static void faults_name_their_line(void **state) {
    static const char *const cases[][2] = {
        {"\nusr=x", "f:2: unknown key 'usr'"},
        {"user = x", "f:1: 'user' is not KEY=VALUE"},
        {"user=a\u00a0domain=b", "f:1: 'user=a\u00a0domain=b' has a second ="},
        {"user=a user=b", "f:1: user is given twice"},
        {"isPrivApp=maybe", "f:1: isPrivApp=maybe: expected true or false"},
        {"levelFrom=uid", "f:1: levelFrom=uid: expected none, app, user or all"},
        {"domain=u:r:d:s0", "f:1: domain=u:r:d:s0: expected the name of a type"},
        {"seinfo=a:b", "f:1: seinfo=a:b: only the tag"},
        {"name=a\nname=b\nname=A fromRunAs=false", "f:3: the same selectors as line 1"},
        {"", "f gives no domain to uid 10000"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        if (!text_after(look_up(cases[i][0], (SeappQuery){10000}), cases[i][1]))
            fail_msg("%s", outcome.text);
    assert_string_equal(look_up("domain=d", (SeappQuery){0, false, "a:targetSdkVersion=x"}),
                        "seinfo has an invalid targetSdkVersion=x");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(precedence_ignores_the_order_of_lines),
        cmocka_unit_test(absent_flags_mean_false_or_any),
        cmocka_unit_test(selectors_match),
        cmocka_unit_test(selectors_of_android_7_to_9),
        cmocka_unit_test(categories_come_from_the_uid),
        cmocka_unit_test(lines_without_a_domain_are_passed_over),
        cmocka_unit_test(faults_name_their_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
