#pragma once

#include "cutspline/linear/values.hpp"

namespace cutspline::detail {

/// One level's part in a multigrid cycle for A u = f. If A is symmetric, the two steps are each
/// other's adjoints.
class Smoother {
 public:
  virtual ~Smoother() = default;

  /// Smooths from zero, and leaves the residual of u.
  virtual void before(const Values& f, Values& u, Values& residual) = 0;

  /// Adds a correction to the u of `before`, and smooths again.
  virtual void after(const Values& f, const Values& correction, Values& u) = 0;
};

}  // namespace cutspline::detail
