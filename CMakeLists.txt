cmake_minimum_required(VERSION 3.20...4.0)
project(mimocal LANGUAGES CXX)

set(MIMOCAL_ISAS "" CACHE STRING "Instruction sets to build; empty for all that the target has")
set(MIMOCAL_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined")
set(MIMOCAL_UNIT_SIZE "" CACHE STRING "Source files to a unit: few for editing, 0 for all")
option(MIMOCAL_WERROR "Treat compiler warnings as errors" OFF)
option(MIMOCAL_MODULES "Build the Python modules, and not only the core's own tests" ON)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
# Each instruction set's module has the same symbols, which must never meet.
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

if(MIMOCAL_MODULES)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
endif()
find_package(Threads REQUIRED)

# Eigen's headers come from the cmeel-eigen build requirement, unless Eigen3_DIR names others.
if(NOT Eigen3_DIR AND DEFINED ENV{Eigen3_DIR})
  set(Eigen3_DIR "$ENV{Eigen3_DIR}")
elseif(NOT Eigen3_DIR OR NOT EXISTS "${Eigen3_DIR}")
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.metadata as m; print(m.distribution('cmeel-eigen').locate_file('cmeel.prefix'))"
    OUTPUT_VARIABLE eigen_prefix OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  file(TO_CMAKE_PATH "${eigen_prefix}/share/eigen3/cmake" Eigen3_DIR)
endif()
find_package(Eigen3 3.4 CONFIG REQUIRED)

# Everything that is specific to a compiler is here, in cpp/bindings/processor.cpp and in
# cpp/model/simd.h.
include(CheckCXXCompilerFlag)
include(CheckCXXSourceCompiles)
if(MSVC)
  add_compile_options(/W3 /bigobj /utf-8 /permissive- $<$<BOOL:${MIMOCAL_WERROR}>:/WX>)
  set(avx2_flags /arch:AVX2)
else()
  # The hot loops are unrolled and vectorised by hand, so -O3 only takes longer.
  string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
  add_compile_options(-Wall -Wextra -Wpedantic -fno-math-errno $<$<BOOL:${MIMOCAL_WERROR}>:-Werror>)
  set(avx2_flags -mavx2 -mfma)
  set(binding_flags -O1) # they only convert arguments
  set(fallback_flags -O1) # for a core that few processors need
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU") # collecting its garbage frees little, and takes long
    add_compile_options(--param=ggc-min-heapsize=1048576)
  endif()
  check_cxx_compiler_flag(-fcx-limited-range HAS_LIMITED_RANGE) # safe: the input is scaled
  if(HAS_LIMITED_RANGE)
    add_compile_options(-fcx-limited-range)
  endif()
  if(MINGW)
    add_link_options(-static) # Python would not find MinGW's own libraries
    add_compile_options(-Wa,-mbig-obj)
    if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU") # it does not align Windows's stack for AVX
      list(APPEND avx2_flags -Wa,-muse-unaligned-vector-move)
    endif()
  endif()
  if(MIMOCAL_SANITIZE)
    # Checks of every pointer double the compile time, and find little that `address` does not.
    add_compile_options(-fsanitize=${MIMOCAL_SANITIZE} -fno-sanitize-recover=all -O1 -g1 -UNDEBUG
                        -fno-sanitize=null,vptr,alignment,object-size,pointer-overflow)
    add_link_options(-fsanitize=${MIMOCAL_SANITIZE})
  endif()
endif()

if(NOT MIMOCAL_ISAS)
  # The compiler knows its target also when it is not this machine.
  check_cxx_source_compiles("
    #if !defined(__x86_64__) && !defined(_M_X64)
    #error
    #endif
    int main() {}" TARGETS_X86_64)
  set(MIMOCAL_ISAS baseline)
  if(TARGETS_X86_64)
    list(APPEND MIMOCAL_ISAS avx2)
  endif()
endif()

# Every unit instantiates Eigen anew, so there are only enough of them for two cores.
file(GLOB core_sources CONFIGURE_DEPENDS cpp/*/*.cpp)
file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
list(REMOVE_ITEM core_sources ${binding_sources})
list(FILTER binding_sources EXCLUDE REGEX "processor.cpp$")
if(MIMOCAL_UNIT_SIZE STREQUAL "")
  list(LENGTH core_sources files)
  list(LENGTH MIMOCAL_ISAS sets)
  math(EXPR MIMOCAL_UNIT_SIZE "(${files} * ${sets} + 1) / 2")
endif()

function(add_extension name)
  pybind11_add_module(${name} NO_EXTRAS ${ARGN})
  install(TARGETS ${name} DESTINATION mimocal)
endfunction()

# Beside AVX2, the baseline serves only processors that lack it.
if("avx2" IN_LIST MIMOCAL_ISAS AND fallback_flags)
  set(baseline_flags ${fallback_flags})
  # At that level these would keep their sums in memory, and take twice as long.
  set_source_files_properties(cpp/linalg/kernels.cpp cpp/linalg/tiles.cpp PROPERTIES
    COMPILE_OPTIONS -O2 SKIP_UNITY_BUILD_INCLUSION ON)
endif()

# One alignment for every instruction set lets them share the bindings. It must be the widest
# register's: with less, the order of a sum depends on where its vector lies.
add_library(settings INTERFACE)
target_include_directories(settings INTERFACE cpp)
target_link_libraries(settings INTERFACE Eigen3::Eigen Threads::Threads)
target_compile_definitions(settings INTERFACE EIGEN_MPL2_ONLY)
if("avx2" IN_LIST MIMOCAL_ISAS)
  target_compile_definitions(settings INTERFACE
    EIGEN_MAX_ALIGN_BYTES=32 EIGEN_MAX_STATIC_ALIGN_BYTES=32)
endif()

if(MIMOCAL_MODULES)
  add_library(bindings OBJECT ${binding_sources})
  target_link_libraries(bindings PRIVATE settings pybind11::module)
  target_compile_options(bindings PRIVATE ${binding_flags})
  target_compile_definitions(bindings PRIVATE
    MIMOCAL_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
  set_target_properties(bindings PROPERTIES
    POSITION_INDEPENDENT_CODE ON UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()

foreach(isa IN LISTS MIMOCAL_ISAS)
  add_library(${isa} OBJECT ${core_sources})
  target_link_libraries(${isa} PUBLIC settings)
  target_compile_options(${isa} PUBLIC ${${isa}_flags})
  set_target_properties(${isa} PROPERTIES
    POSITION_INDEPENDENT_CODE ON UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE ${MIMOCAL_UNIT_SIZE})
  if(MIMOCAL_UNIT_SIZE GREATER 0 AND MIMOCAL_UNIT_SIZE LESS 10)
    target_precompile_headers(${isa} PRIVATE <Eigen/Core>)
  endif()

  add_executable(test_${isa} EXCLUDE_FROM_ALL
    tests/core/main.cpp tests/core/algebra.cpp tests/core/scenes.cpp)
  target_link_libraries(test_${isa} PRIVATE ${isa})
  set_target_properties(test_${isa} PROPERTIES UNITY_BUILD ON)

  if(MIMOCAL_MODULES)
    # The core's objects come first, so that the linker keeps their copies of inline functions.
    add_extension(_core_${isa} $<TARGET_OBJECTS:${isa}> $<TARGET_OBJECTS:bindings>)
    target_link_libraries(_core_${isa} PRIVATE Threads::Threads)
  endif()
endforeach()

if(MIMOCAL_MODULES)
  add_extension(_processor cpp/bindings/processor.cpp)

  # pybind11's licence asks that its text go with the binaries.
  file(GLOB pybind11_licence "${pybind11_DIR}/../../../../pybind11-*.dist-info/licenses/LICENSE")
  if(pybind11_licence)
    install(FILES ${pybind11_licence} DESTINATION mimocal RENAME LICENSE.pybind11)
  endif()
endif()
