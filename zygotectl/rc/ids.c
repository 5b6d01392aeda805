#include "zygotectl/rc/ids.h"

#include <ctype.h>

#include "common/android-ids.h"
#include "common/parse.h"
#include "common/text.h"

#define USERS_MAX (UINT32_MAX / ANDROID_IDS_PER_USER - 1)

/* Names with consecutive ids. A dash is an id that has no name. */
static const struct {
    uint32_t first;
    const char *names;
} runs[] = {
    {0, "root daemon bin sys"},
    {1000, "system radio bluetooth graphics input audio camera log compass mount"},
    {1010, "wifi adb install media dhcp sdcard_rw vpn keystore usb drm"},
    {1020, "mdnsr gps - media_rw mtp - drmrpc nfc sdcard_r clat"},
    {1030, "loop_radio mediadrm package_info sdcard_pics sdcard_av"},
    {1035, "sdcard_all logd shared_relro dbus tlsdate"},
    {1040, "mediaex audioserver metrics_coll metricsd webserv"},
    {1045, "debuggerd mediacodec cameraserver firewall trunks"},
    {1050, "nvram dns dns_tether webview_zygote vehicle_network"},
    {1055, "media_audio media_video media_image tombstoned media_obb"},
    {1060, "ese ota_update automotive_evs lowpan hsm"},
    {1065, "reserved_disk statsd incidentd secure_element lmkd"},
    {1070, "llkd iorapd gpu_service network_stack gsid"},
    {1075, "fsverity_cert credstore external_storage ext_data_rw ext_obb_rw"},
    {1080, "context_hub virtualizationservice artd uwb thread_network"},
    {1085, "diced dmesgd jc_weaver jc_strongbox jc_identitycred"},
    {1090, "sdk_sandbox security_log_writer prng_seeder uprobestats cros_ec mmd"},
    {2000, "shell cache diag"},
    {3001, "net_bt_admin net_bt inet net_raw net_admin net_bw_stats net_bw_acct -"},
    {3009, "readproc wakelock uhid readtracefs virtualmachine"},
    {9997, "everybody misc nobody"},
};

static int find_name(const char *wanted, uint32_t *ret) {
    for (size_t i = 0; i < ARRAY_SIZE(runs); i++) {
        uint32_t id = runs[i].first;
        for (const char *name = runs[i].names; *name != '\0'; id++) {
            size_t length = strcspn(name, " ");
            if (*name != '-' && strlen(wanted) == length && memcmp(wanted, name, length) == 0) {
                *ret = id;
                return 0;
            }
            name += length + (name[length] == ' ');
        }
    }
    return -ESRCH;
}

static bool is_numbered(const char *text, const char *prefix, uint64_t max, uint64_t *ret) {
    const char *digits = text_after(text, prefix);
    return digits && parse_unsigned(digits, max, ret) >= 0;
}

/* uN_aM is an app of Android's user N, uN_iM an isolated process, and uN_NAME a system id. */
static int find_per_user(const char *text, uint32_t *ret) {
    const char *separator = strchrnul(text, '_');
    uint64_t user, number;
    uint32_t id;
    char head[16];

    snprintf(head, sizeof(head), "%.*s", (int)(separator - text), text);
    if (*separator == '\0' || !is_numbered(head, "u", USERS_MAX, &user))
        return -ESRCH;
    if (is_numbered(separator, "_a", 9999, &number))
        id = ANDROID_FIRST_APP_ID + number;
    else if (is_numbered(separator, "_i", 9999, &number))
        id = ANDROID_FIRST_ISOLATED_ID + number;
    else if (find_name(separator + 1, &id) < 0)
        return -ESRCH;
    *ret = user * ANDROID_IDS_PER_USER + id;
    return 0;
}

static int parse_c_number(const char *text, uint32_t *ret) {
    char *end;
    unsigned long long number = strtoull(text, &end, 0);

    if (!isdigit((unsigned char)text[0]) || *end != '\0' || number >= UINT32_MAX)
        return -EINVAL;
    *ret = number;
    return 0;
}

int android_id_parse(const char *text, uint32_t *ret) {
    uint64_t oem;

    if (!isalpha((unsigned char)text[0]))
        return parse_c_number(text, ret);
    if (is_numbered(text, "oem_", 5999, &oem) && (oem >= 5000 || oem / 100 == 29)) {
        *ret = oem;
        return 0;
    }
    return find_name(text, ret) >= 0 ? 0 : find_per_user(text, ret);
}
