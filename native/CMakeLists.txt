cmake_minimum_required(VERSION 3.16)
project(native_ipc LANGUAGES CXX)

# A project that already has nlohmann/json, from FetchContent or a subdirectory, keeps its own copy.
if(NOT TARGET nlohmann_json::nlohmann_json)
  find_package(nlohmann_json 3.11 REQUIRED)
endif()
find_package(Threads REQUIRED)

# Headers only.
add_library(native_ipc INTERFACE)
add_library(native_ipc::native_ipc ALIAS native_ipc)
target_include_directories(native_ipc INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}/include")
target_compile_features(native_ipc INTERFACE cxx_std_17)
target_link_libraries(native_ipc INTERFACE nlohmann_json::nlohmann_json Threads::Threads)
if(WIN32)
  target_link_libraries(native_ipc INTERFACE ws2_32)
endif()

# The same SDK, compiled once, so that a helper rebuilds quickly. It is built only if something links it.
add_library(native_ipc_compiled STATIC EXCLUDE_FROM_ALL src/native_ipc.cpp)
add_library(native_ipc::compiled ALIAS native_ipc_compiled)
target_compile_definitions(native_ipc_compiled PUBLIC NATIVE_IPC_COMPILED)
target_link_libraries(native_ipc_compiled PUBLIC native_ipc)
set_target_properties(native_ipc_compiled PROPERTIES POSITION_INDEPENDENT_CODE ON)
