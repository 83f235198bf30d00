cmake_minimum_required(VERSION 3.20...4.0)
project(mimocal LANGUAGES CXX)

set(MIMOCAL_ISAS "" CACHE STRING "Instruction sets to build; empty for all that the target has")
set(MIMOCAL_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined")
set(MIMOCAL_UNIT_SIZE 20 CACHE STRING "Source files to a unit")
option(MIMOCAL_WERROR "Treat compiler warnings as errors" OFF)
option(MIMOCAL_UNITY "Compile in a few large units: faster from scratch, slower after an edit" ON)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
# Each instruction set's module has the same symbols, which must never meet.
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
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

# Everything that is specific to a compiler is here and in cpp/bindings/processor.cpp.
if(MSVC)
  set(common_flags /W3 /bigobj $<$<BOOL:${MIMOCAL_WERROR}>:/WX>)
  set(avx2_flags /arch:AVX2)
else()
  set(common_flags -Wall -Wextra -Wpedantic -fno-math-errno $<$<BOOL:${MIMOCAL_WERROR}>:-Werror>)
  set(avx2_flags -mavx2 -mfma)
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-fcx-limited-range HAS_LIMITED_RANGE) # safe: the input is scaled
  if(HAS_LIMITED_RANGE)
    list(APPEND common_flags -fcx-limited-range)
  endif()
  if(MIMOCAL_SANITIZE)
    list(APPEND common_flags -fsanitize=${MIMOCAL_SANITIZE} -fno-sanitize-recover=all -O1 -g1 -UNDEBUG)
    add_link_options(-fsanitize=${MIMOCAL_SANITIZE})
  endif()
endif()

if(NOT MIMOCAL_ISAS)
  set(MIMOCAL_ISAS baseline)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8
     AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
    list(APPEND MIMOCAL_ISAS avx2)
  endif()
endif()

function(add_extension name)
  pybind11_add_module(${name} NO_EXTRAS ${ARGN})
  target_compile_options(${name} PRIVATE ${common_flags})
  install(TARGETS ${name} DESTINATION mimocal)
endfunction()

# pybind11's licence asks that its text go with the binaries.
file(GLOB pybind11_licence "${pybind11_DIR}/../../../../pybind11-*.dist-info/licenses/LICENSE")
if(pybind11_licence)
  install(FILES ${pybind11_licence} DESTINATION mimocal RENAME LICENSE.pybind11)
endif()

add_extension(_bindings cpp/bindings/module.cpp cpp/bindings/processor.cpp)
target_include_directories(_bindings PRIVATE cpp)
target_compile_definitions(_bindings PRIVATE
  MIMOCAL_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")

file(GLOB core_sources CONFIGURE_DEPENDS cpp/*/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "bindings/(module|processor)\\.cpp$")
foreach(isa IN LISTS MIMOCAL_ISAS)
  set(core _core_${isa})
  add_extension(${core} ${core_sources})
  target_include_directories(${core} PRIVATE cpp)
  target_link_libraries(${core} PRIVATE Eigen3::Eigen Threads::Threads)
  target_compile_options(${core} PRIVATE ${${isa}_flags})
  # Keep Eigen's own alignment: with less, the order of a sum depends on where its vector lies.
  target_compile_definitions(${core} PRIVATE EIGEN_MPL2_ONLY MIMOCAL_MODULE=${core})
  set_target_properties(${core} PROPERTIES UNITY_BUILD ${MIMOCAL_UNITY} UNITY_BUILD_BATCH_SIZE ${MIMOCAL_UNIT_SIZE})
  if(NOT MIMOCAL_UNITY OR MIMOCAL_UNIT_SIZE LESS 20)
    target_precompile_headers(${core} PRIVATE <Eigen/Core>)
  endif()
endforeach()
