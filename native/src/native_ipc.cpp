// The SDK's compiled form. Link it with files that are compiled with NATIVE_IPC_COMPILED defined.
#ifndef NATIVE_IPC_COMPILED
#define NATIVE_IPC_COMPILED
#endif

#include <native_ipc/impl/call.hpp>
#include <native_ipc/impl/helper.hpp>
#include <native_ipc/impl/value.hpp>
