#pragma once

#include "cutspline/core/list.hpp"

namespace cutspline::detail {

/// What an iteration needs of a preconditioner. A new smoother or cycle derives from it.
class ApproximateInverse {
 public:
  virtual ~ApproximateInverse() = default;

  /// z ≈ A⁻¹ r. It may use r as working memory.
  virtual void apply(List<double>& r, List<double>& z) = 0;

  /// Whether it is symmetric and positive definite if A is symmetric, as conjugate gradients need.
  [[nodiscard]] virtual bool is_positive() const = 0;

  /// Whether it is a factorization of all of A.
  [[nodiscard]] virtual bool is_direct() const { return false; }

  /// A solver takes it for a system. False if it refers to the data of another, which may be gone.
  [[nodiscard]] virtual bool claim(const void* /*system*/) { return true; }

  /// Called at the start of a solve with 0 iterations, and again when as many as it returned have
  /// not been enough. It may then make itself stronger. `most` is the limit on them.
  virtual int reconsider(int /*iterations*/, int most) { return most; }
};

}  // namespace cutspline::detail
