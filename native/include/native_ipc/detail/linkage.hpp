#pragma once

// The public headers declare, and impl/ defines. With NATIVE_IPC_COMPILED, only src/native_ipc.cpp includes impl/.
#ifdef NATIVE_IPC_COMPILED
#define NATIVE_IPC_INLINE
#else
#define NATIVE_IPC_INLINE inline
#endif
