# For a library installed elsewhere than the system's folders, give its prefix as CMAKE_PREFIX_PATH.
cmake_minimum_required(VERSION 3.16)
project(locate CXX)

find_package(blobboards REQUIRED)

add_executable(locate locate.cpp)
target_compile_features(locate PRIVATE cxx_std_17)
target_link_libraries(locate PRIVATE blobboards::blobboards)
