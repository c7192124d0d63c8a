#pragma once

#include "cutspline/core/shared.hpp"

namespace cutspline::detail {

/// The domain that something was made on, without its type.
struct Origin {
  int dimension = 0;  // zero if it is not known
  const void* data = nullptr;
  Owner owner = {};
  bool is_refined = false;
};

}  // namespace cutspline::detail
