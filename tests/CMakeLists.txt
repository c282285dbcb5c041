# The examples and the tests of the C, Fortran and CMake interfaces. `make test` runs them.

find_package(Python3 REQUIRED COMPONENTS Interpreter)
find_package(OpenMP REQUIRED COMPONENTS C)
find_program(VALGRIND valgrind REQUIRED)
set(scripts "${CMAKE_CURRENT_SOURCE_DIR}/scripts")

# Everything here is free of warnings, and runs with floating-point traps on.
set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
add_compile_options(-Wall -Wextra -pedantic -Werror
  "$<$<COMPILE_LANGUAGE:Fortran>:-std=f2008;-fcheck=bounds;-ffpe-trap=invalid,zero,overflow>")
target_compile_options(volterra_fortran PRIVATE -Wall -Wextra -pedantic -Werror -std=f2008)
add_subdirectory(hosts) # They do not expect traps.
add_library(traps OBJECT c/traps.c)
link_libraries($<TARGET_OBJECTS:traps> m)
add_subdirectory("${PROJECT_SOURCE_DIR}/examples_c" examples_c)
add_subdirectory("${PROJECT_SOURCE_DIR}/examples_fortran" examples_fortran)

# Each program in c/ is a test, apart from two that serve the others.
file(GLOB programs CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/c" c/*.c)
list(TRANSFORM programs REPLACE "\\.c$" "")
list(REMOVE_ITEM programs traps own_maths)
foreach(name ${programs})
  add_executable(${name} c/${name}.c)
  target_link_libraries(${name} PRIVATE volterra::volterra)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES FAIL_REGULAR_EXPRESSION ".") # The library never prints.
endforeach()
target_link_libraries(openmp PRIVATE OpenMP::OpenMP_C)
target_link_libraries(model_threads PRIVATE OpenMP::OpenMP_C)

# The mode must be kept under each instruction set, also where the machine has AVX-512.
add_test(NAME host_mode_avx2 COMMAND host_mode)
set_tests_properties(host_mode_avx2 PROPERTIES
                     FAIL_REGULAR_EXPRESSION "." ENVIRONMENT VOLTERRA_SIMD=avx2)

add_subdirectory(fortran)
add_subdirectory(process)

add_executable(own_maths_static c/own_maths.c)
target_compile_definitions(own_maths_static PRIVATE WITH_VOLTERRA)
target_link_libraries(own_maths_static PRIVATE volterra::static)
add_executable(own_maths_plain c/own_maths.c)
add_test(NAME own_maths COMMAND sh -c [[a=$("$0") && b=$("$1") && test "$a" = "$b"]]
         $<TARGET_FILE:own_maths_static> $<TARGET_FILE:own_maths_plain>)

function(add_script_test name script)
  add_test(NAME ${name} COMMAND Python3::Interpreter -B "${scripts}/${script}.py" ${ARGN})
endfunction()

foreach(language c fortran)
  set(examples "${CMAKE_CURRENT_BINARY_DIR}/examples_${language}")
  foreach(experiment variation_of_constants nonlinear_volterra fractional_diffusion)
    add_script_test(paper_${language}_${experiment} paper "${examples}/${experiment}")
  endforeach()
endforeach()

set(small --nodes 2 --steps 70)
list(FILTER programs INCLUDE REGEX "^misuse")
foreach(run c_quick_start c_fractional_system c_two_level_decay fortran_quick_start
            fortran_viscoelastic_point fortran_reaction_diffusion fortran_floating_body ${programs}
            "c_variation_of_constants;${small}" "fortran_variation_of_constants;${small}"
            "c_nonlinear_volterra;${small}" "fortran_nonlinear_volterra;${small}"
            "c_fractional_diffusion;--nodes;1;--steps;70"
            "fortran_fractional_diffusion;--nodes;1;--steps;70")
  list(POP_FRONT run target)
  add_test(NAME valgrind_${target} COMMAND "${VALGRIND}" --quiet --error-exitcode=9
           --leak-check=full --show-leak-kinds=definite --errors-for-leak-kinds=definite
           $<TARGET_FILE:${target}> ${run})
endforeach()
if(TARGET c_basset_particles)
  add_script_test(valgrind_c_basset_particles valgrind_mpi "${VALGRIND}"
                  $<TARGET_FILE:c_basset_particles>)
endif()

add_script_test(interface interface $<TARGET_FILE:volterra_shared> $<TARGET_FILE:volterra_static>)
add_script_test(documentation documentation "${CMAKE_CURRENT_BINARY_DIR}/documentation"
                $<TARGET_FILE_DIR:volterra_shared>)

foreach(way installed archive integer8 subdirectory fetched exported linkers staged cargo flang)
  add_test(NAME consumer_${way} COMMAND "${CMAKE_COMMAND}" -E env "FLANG=${VOLTERRA_FLANG}"
           "CARGO_TARGET_DIR=${VOLTERRA_CARGO_TARGET_DIR}"
           sh "${scripts}/consume.sh" ${way} "${PROJECT_BINARY_DIR}")
endforeach()
set_tests_properties(consumer_flang PROPERTIES LABELS flang)
# The longest start first.
set_tests_properties(consumer_fetched consumer_cargo consumer_integer8 paper_c_fractional_diffusion
                     paper_fortran_fractional_diffusion PROPERTIES COST 100)
