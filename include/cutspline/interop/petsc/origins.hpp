#pragma once

#include <memory>

#include "cutspline/domain/domain.hpp"
#include "cutspline/interop/petsc/calls.hpp"

// A system's matrix and load carry their domain with them.

namespace cutspline::detail::distributed {

inline constexpr const char* origin_key = "cutspline domain";

template <class Handle, int Dim>
void set_origin(const petsc::Owned<Handle>& object, const Domain<Dim>& domain) {
  attach(object, origin_key, std::make_unique<Origin>(origin_of(domain)));
}

/// Unknown for an object of the user's own.
template <class Handle>
[[nodiscard]] Origin origin_in(Handle object) {
  PetscObject keeper = nullptr;
  check(PetscObjectQuery(reinterpret_cast<PetscObject>(object), origin_key, &keeper));
  if (keeper == nullptr) return {};
  void* origin = nullptr;
  check(PetscContainerGetPointer(reinterpret_cast<PetscContainer>(keeper), &origin));
  return *static_cast<const Origin*>(origin);
}

/// Each rank compares the cut cells that it has integrated.
template <class Handle, int Dim>
void check_origin_of(MPI_Comm comm, const char* what, Handle object, const Domain<Dim>& domain) {
  petsc::collectively(comm, [&] { check_origin(what, origin_in(object), domain, true); });
}

}  // namespace cutspline::detail::distributed
