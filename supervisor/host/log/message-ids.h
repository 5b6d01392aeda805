/* The journal's MESSAGE_ID values, as zygote-supervisor(8) lists them. */
#pragma once

#define MESSAGE_STARTED "5b0c6f1e8a7d4c0f9e3b2a41d6c78e10"
#define MESSAGE_STOPPED "0d94e7a35c1b4f6e8b27c9f04a5d3e61"
#define MESSAGE_FAILED "c7a1f3d9024e4b58a6e51d8b7f90c2a4"
#define MESSAGE_CASCADE "3e8b5a60f7c24d19b4d0a9e62c17f583"
#define MESSAGE_HANG "96f2c4b81d0a47e3851c7e3fb0d9a625"
#define MESSAGE_ESCALATION "e41d09c7b6a3425f9a8e60d5f2b3c718"
#define MESSAGE_BOOTED "72b6e0f4a9d8413cbf05c18e4d6a9b37"
#define MESSAGE_CRASH "a85d3c172f6e4b90b1d74e0c9a5f6238"
