#pragma once

#include "cutspline/domain/refinement.hpp"
#include "cutspline/refinement/hierarchy.hpp"

namespace cutspline::detail {

/// Null unless the domain is refined.
template <int Dim>
[[nodiscard]] const Hierarchy<Dim>* hierarchy_of(const Domain<Dim>& domain);

/// A domain's forest and patches, whether it is refined or not.
template <int Dim>
class Leaves {
 public:
  explicit Leaves(const Domain<Dim>& domain)
      : hierarchy_(hierarchy_of(domain)),
        forest(hierarchy_ != nullptr ? hierarchy_->forest
                                     : share<const Forest<Dim>>(Access::parts(domain).base)) {}

  /// Where an unrefined piece lies among `patches_of` the domain.
  [[nodiscard]] PatchPiece home(int level, Index piece) const {
    return hierarchy_ != nullptr ? hierarchy_->homes[level][piece]
                                 : PatchPiece{0, forest->source_piece(0, piece)};
  }

 private:
  const Hierarchy<Dim>* hierarchy_;

 public:
  const Shared<const Forest<Dim>> forest;
};

}  // namespace cutspline::detail
