# Uses the amalgamation if there is a copy in vendor/, and otherwise the installed library.
cmake_minimum_required(VERSION 3.13)
project(example C)

if(EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/vendor/ctxz.c")
  add_library(ctxz STATIC vendor/ctxz.c)
  target_include_directories(ctxz PUBLIC vendor)
  add_library(ctxz::ctxz ALIAS ctxz)
else()
  find_package(ctxz 1.1 REQUIRED)
  add_executable(example-static main.c)
  target_link_libraries(example-static PRIVATE ctxz::static)
endif()

add_executable(example main.c)
target_link_libraries(example PRIVATE ctxz::ctxz)
