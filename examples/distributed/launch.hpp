#pragma once

#include <petscsys.h>

#include <CLI/CLI.hpp>
#include <cctype>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <new>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#ifdef _OPENMP
#include <omp.h>
#endif

#include "../support/flags.hpp"
#include "../support/signals.hpp"

/// Starts and ends a driver that runs on several ranks.
namespace launch {

/// A command line in two parts: PETSc's options have one dash, and the driver's have two.
struct Arguments {
  Arguments(int argc, char** argv) : own{argv[0]}, petsc{argv[0]} {
    bool awaits_value = false;
    for (int i = 1; i < argc; ++i) {
      const std::string_view word = argv[i];
      const bool is_petsc = word.size() > 2 && word[0] == '-' &&
                            std::isalpha(static_cast<unsigned char>(word[1])) != 0;
      const bool is_own = word.starts_with("--") || word == "-h";
      (is_petsc || (awaits_value && !is_own) ? petsc : own).push_back(argv[i]);
      awaits_value = is_petsc;
    }
    petsc.push_back(nullptr);
  }

  std::vector<char*> own;
  std::vector<char*> petsc;
};

/// Ends every rank. If all come here within two seconds, the first prints its message and they stop
/// in good order. Otherwise the others may be waiting for this one, and it aborts them.
[[noreturn]] inline void end_all(MPI_Comm spare, const std::string& message) {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(spare, &request);
  int all_came = 0;
  for (int tries = 0; tries < 200 && all_came == 0; ++tries) {
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
    MPI_Test(&request, &all_came, MPI_STATUS_IGNORE);
  }
  int rank = 0;
  MPI_Comm_rank(spare, &rank);
  if (all_came == 0) {
    std::fprintf(stderr, "error on rank %d: %s\n", rank, message.c_str());
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  if (rank == 0) std::fprintf(stderr, "error: %s\n", message.c_str());
  std::fflush(nullptr);
  MPI_Finalize();
  std::_Exit(1);
}

/// Unwinding from an error inside PETSc would destroy its objects, which needs all ranks.
inline PetscErrorCode end_on_error(MPI_Comm /*comm*/, int /*line*/, const char* function,
                                   const char* /*file*/, PetscErrorCode code,
                                   PetscErrorType /*type*/, const char* message, void* spare) {
  const char* kind = nullptr;
  static_cast<void>(PetscErrorMessage(code, &kind, nullptr));
  end_all(*static_cast<MPI_Comm*>(spare), std::string("PETSc's ") + function + ": " +
                                              (kind != nullptr ? kind : "") + ": " +
                                              (message != nullptr ? message : ""));
}

inline void warn_of_unused_options() {
  PetscInt count = 0;
  char** names = nullptr;
  char** values = nullptr;
  static_cast<void>(PetscOptionsLeftGet(nullptr, &count, &names, &values));
  for (PetscInt i = 0; i < count; ++i) {
    std::fprintf(stderr, "warning: PETSc has not used the option -%s\n", names[i]);
  }
  static_cast<void>(PetscOptionsLeftRestore(nullptr, &count, &names, &values));
}

/// Starts PETSc, parses the command line and calls work(rank).
inline int run(CLI::App& app, int argc, char** argv, const std::function<void(int)>& work) {
#ifdef _OPENMP
  // Ranks usually fill the cores already.
  if (std::getenv("OMP_NUM_THREADS") == nullptr) omp_set_num_threads(1);
#endif
  Arguments arguments(argc, argv);
  int petsc_count = static_cast<int>(arguments.petsc.size()) - 1;
  char** petsc_words = arguments.petsc.data();
  if (PetscInitialize(&petsc_count, &petsc_words, nullptr, nullptr) != 0) return 1;
  driver::guard_files_from_signals();
  MPI_Comm spare = MPI_COMM_NULL;
  MPI_Comm_dup(PETSC_COMM_WORLD, &spare);
  static_cast<void>(PetscPushErrorHandler(end_on_error, static_cast<void*>(&spare)));
  int rank = 0;
  MPI_Comm_rank(spare, &rank);
  try {
    driver::check_words(app, arguments.own);
    app.parse(static_cast<int>(arguments.own.size()), arguments.own.data());
    work(rank);
    if (std::fflush(stdout) != 0) end_all(spare, "cannot write to standard output");
    if (rank == 0) warn_of_unused_options();
  } catch (const CLI::Success& request) {
    if (rank == 0) app.exit(request);
  } catch (const std::bad_alloc&) {
    end_all(spare, "out of memory: use more machines, fewer cells or a lower degree");
  } catch (const std::exception& error) {
    end_all(spare, error.what());
  }
  static_cast<void>(PetscPopErrorHandler());
  MPI_Comm_free(&spare);
  return PetscFinalize() == 0 ? 0 : 1;
}

}  // namespace launch
