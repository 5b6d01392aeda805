/* How Android divides uids: each of its users has a block, with the same ranges in every block. */
#pragma once

#define ANDROID_IDS_PER_USER 100000

#define ANDROID_FIRST_APP_ID 10000
#define ANDROID_FIRST_SANDBOX_ID 20000
#define ANDROID_FIRST_ISOLATED_ID 90000
