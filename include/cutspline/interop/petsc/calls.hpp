#pragma once

#include <petscksp.h>

#include <concepts>
#include <cstdint>
#include <exception>
#include <limits>
#include <memory>
#include <new>
#include <numeric>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "cutspline/core/error.hpp"
#include "cutspline/core/types.hpp"

static_assert(std::is_same_v<PetscScalar, double>,
              "cutspline needs a PETSc that was built for real numbers in double precision");

namespace cutspline {
namespace detail::distributed {

inline void check(PetscErrorCode code) {
  if (code == 0) return;
  const char* kind = nullptr;
#if PETSC_VERSION_LT(3, 25, 0)
  char* cause = nullptr;
#else
  const char* cause = nullptr;
#endif
  static_cast<void>(PetscErrorMessage(code, &kind, &cause));
  fail<Error>("PETSc failed: ", kind != nullptr ? kind : "", ": ", cause != nullptr ? cause : "");
}

inline void check_mpi(int code) {
  if (code != MPI_SUCCESS) fail<Error>("an MPI call failed with code ", code);
}

[[nodiscard]] inline int rank_in(MPI_Comm comm) {
  int rank = 0;
  check_mpi(MPI_Comm_rank(comm, &rank));
  return rank;
}

[[nodiscard]] inline int size_of(MPI_Comm comm) {
  int size = 0;
  check_mpi(MPI_Comm_size(comm, &size));
  return size;
}

/// All ranks' lists, one after the other.
template <class Item>
  requires std::is_trivially_copyable_v<Item>
[[nodiscard]] std::vector<Item> gather_all(MPI_Comm comm, const std::vector<Item>& own) {
  std::vector<std::int64_t> sizes(size_of(comm));
  const auto size = static_cast<std::int64_t>(own.size() * sizeof(Item));
  check_mpi(MPI_Allgather(&size, 1, MPI_INT64_T, sizes.data(), 1, MPI_INT64_T, comm));
  const std::int64_t bytes = std::accumulate(sizes.begin(), sizes.end(), std::int64_t{0});
  if (bytes > std::numeric_limits<int>::max()) {
    fail<TooLarge>("the ranks would share ", bytes, " bytes, more than one MPI message holds");
  }
  const std::vector<int> counts(sizes.begin(), sizes.end());
  std::vector<int> starts(counts.size());
  std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
  std::vector<Item> all(bytes / sizeof(Item));
  check_mpi(MPI_Allgatherv(own.data(), static_cast<int>(size), MPI_BYTE, all.data(), counts.data(),
                           starts.data(), MPI_BYTE, comm));
  return all;
}

/// A letter for the exception's class, and its message.
[[nodiscard]] inline std::string describe(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const InvalidArgument& error) {
    return text('I', error.what());
  } catch (const TooLarge& error) {
    return text('T', error.what());
  } catch (const NotConverged& error) {
    return text('N', error.what());
  } catch (const FileError& error) {
    return text('F', error.what());
  } catch (const std::bad_alloc&) {
    return "Tout of memory: use more machines, fewer cells or a lower degree";
  } catch (const std::exception& error) {
    return text('E', error.what());
  } catch (...) {
    return "Ean exception of unknown type was thrown";
  }
}

/// If any rank has a failure, throws that of the lowest one on all.
inline void share_failure(MPI_Comm comm, const std::exception_ptr& failure) {
  int first = failure ? rank_in(comm) : size_of(comm);
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm));
  if (first == size_of(comm)) return;
  const std::string own = first == rank_in(comm) ? describe(failure) : "";
  const std::vector<char> all = gather_all(comm, std::vector<char>(own.begin(), own.end()));
  std::string message(all.begin() + 1, all.end());
  if (first > 0) message = text("on rank ", first, ": ", message);
  if (all[0] == 'I') fail<InvalidArgument>(message);
  if (all[0] == 'T') fail<TooLarge>(message);
  if (all[0] == 'N') fail<NotConverged>(message);
  if (all[0] == 'F') fail<FileError>(message);
  fail<Error>(message);
}

}  // namespace detail::distributed

/// Assembly and solution on many MPI ranks, with PETSc. Unless it says otherwise, each function is
/// called by all ranks together, with the same arguments, and throws on all of them or on none.
namespace petsc {

/// Runs `work`, which must not communicate. If it throws on any rank, every rank throws an `Error`
/// of the same kind and with the same message, so none is left waiting.
template <std::invocable Work>
void collectively(MPI_Comm comm, Work&& work) {
  std::exception_ptr failure;
  try {
    work();
  } catch (...) {
    failure = std::current_exception();
  }
  detail::distributed::share_failure(comm, failure);
}

/// Owns a PETSc object, such as a `Mat` or a `Vec`, and converts to it. It must be destroyed before
/// `PetscFinalize`.
template <class Handle>
  requires std::is_pointer_v<Handle>
class Owned {
 public:
  /// Empty.
  Owned() = default;
  /// Leaves `other` empty.
  Owned(Owned&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  /// Exchanges the objects.
  Owned& operator=(Owned&& other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  /// Drops its reference to the object.
  ~Owned() {
    if (handle_ != nullptr && PetscFinalizeCalled == PETSC_FALSE) {
      static_cast<void>(PetscObjectDereference(reinterpret_cast<PetscObject>(handle_)));
    }
  }

  /// The object.
  operator Handle() const { return handle_; }

  /// Where a PETSc call can put a new object, in place of the present one.
  [[nodiscard]] Handle* out() {
    *this = Owned();
    return &handle_;
  }

 private:
  Handle handle_ = nullptr;
};

}  // namespace petsc

namespace detail::distributed {

/// Makes a PETSc object the owner of `item`.
template <class Handle, class Item>
void attach(const petsc::Owned<Handle>& object, const char* key, std::unique_ptr<Item> item) {
  petsc::Owned<PetscContainer> keeper;
  check(PetscContainerCreate(PETSC_COMM_SELF, keeper.out()));
  check(PetscContainerSetPointer(keeper, item.release()));
#if PETSC_VERSION_LT(3, 23, 0)
  check(PetscContainerSetUserDestroy(keeper, [](void* kept) {
    delete static_cast<Item*>(kept);
    return PetscErrorCode{};
  }));
#else
  check(PetscContainerSetCtxDestroy(keeper, [](auto* kept) {
    delete *reinterpret_cast<Item**>(kept);
    return PetscErrorCode{};
  }));
#endif
  check(PetscObjectCompose(reinterpret_cast<PetscObject>(Handle{object}), key,
                           reinterpret_cast<PetscObject>(PetscContainer{keeper})));
}

}  // namespace detail::distributed
}  // namespace cutspline
