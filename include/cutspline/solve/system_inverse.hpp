#pragma once

#include <utility>

#include "cutspline/linear/approximate_inverse.hpp"
#include "cutspline/solve/system_matrix.hpp"

namespace cutspline::detail {

/// A built-in preconditioner. It refers to its system, and so serves only that one's solver.
class SystemInverse : public ApproximateInverse {
 public:
  explicit SystemInverse(SystemMatrix& matrix) : matrix_(matrix) {}

  [[nodiscard]] bool claim(const void* system) final {
    return !std::exchange(claimed_, true) && system == &matrix_;
  }

 protected:
  SystemMatrix& matrix_;

 private:
  bool claimed_ = false;
};

}  // namespace cutspline::detail
