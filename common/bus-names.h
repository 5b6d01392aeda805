/* The supervisor's names on D-Bus. org.zygote.Supervisor1(5) describes the interfaces. */
#pragma once

#define BUS_NAME "org.zygote.Supervisor1"
#define BUS_PATH "/org/zygote/Supervisor1"
#define BUS_SERVICE_PATH BUS_PATH "/service"

#define BUS_MANAGER BUS_NAME ".Manager"
#define BUS_SERVICE BUS_NAME ".Service"
#define BUS_ZYGOTE BUS_NAME ".Zygote"

#define BUS_ERROR_BAD_CONFIGURATION BUS_NAME ".Error.BadConfiguration"
#define BUS_ERROR_AMBIGUOUS BUS_NAME ".Error.Ambiguous"
#define BUS_ERROR_NO_SUCH_CRASH BUS_NAME ".Error.NoSuchCrash"
#define BUS_ERROR_NO_SUCH_PROPERTY BUS_NAME ".Error.NoSuchProperty"
#define BUS_ERROR_NO_SUCH_SERVICE BUS_NAME ".Error.NoSuchService"
#define BUS_ERROR_NOT_RUNNING BUS_NAME ".Error.NotRunning"
#define BUS_ERROR_NOT_SAVED BUS_NAME ".Error.NotSaved"
#define BUS_ERROR_READ_ONLY BUS_NAME ".Error.ReadOnly"
#define BUS_ERROR_SHUTTING_DOWN BUS_NAME ".Error.ShuttingDown"
#define BUS_ERROR_START_FAILED BUS_NAME ".Error.StartFailed"
