#pragma once

#include <cstdint>
#include <string>

#include "cutspline/core/list.hpp"
#include "cutspline/linear/solver_options.hpp"

namespace cutspline::detail {

/// How a slow iteration is doing.
struct Outlook {
  enum class State : std::uint8_t { slow, at_limit, hopeless };

  State state;
  int iterations = 0;    // if slow: with this preconditioner; at the limit: in all
  double remaining = 0;  // if slow: at the recent rate
};

/// What an iteration needs of a preconditioner.
class ApproximateInverse {
 public:
  virtual ~ApproximateInverse() = default;

  /// z ≈ A⁻¹ r. It may use r as working memory.
  virtual void apply(List<double>& r, List<double>& z) = 0;

  /// Whether it is symmetric and positive definite if A is symmetric, as conjugate gradients need.
  [[nodiscard]] virtual bool is_positive() const = 0;

  [[nodiscard]] virtual PreconditionerKind kind() const { return PreconditionerKind::other; }

  /// A solver takes it for a system. False if it refers to the data of another, which may be gone.
  [[nodiscard]] virtual bool claim(const void* /*system*/) { return true; }

  /// Its chance to make itself stronger. Returns whether it has.
  virtual bool reconsider(const Outlook& /*outlook*/) { return false; }

  /// What kept it from that, as a sentence for the user.
  [[nodiscard]] virtual std::string obstacle() const { return {}; }
};

}  // namespace cutspline::detail
